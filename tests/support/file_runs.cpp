#include "tests/support/file_runs.h"

#include "pointsweep/steps.h"
#include "stream/api/tuned_run.h"
#include "stream/formats/sinks.h"
#include "stream/input/input_set.h"

namespace pointsweep::test {
namespace {

Interception::Hook current_hook;

template <auto entry, class Result, class... Arguments>
void intercept(Result (*SystemCalls::*)(Arguments...), const char* name) {
  static const char* const own_name = name;
  system_calls().*entry = [](Arguments... arguments) -> Result {
    const int error = current_hook(own_name);
    if (error == 0) return (Interception::real().*entry)(arguments...);
    errno = error;
    return error == Interception::pretend ? 0 : -1;
  };
}

}  // namespace

const SystemCalls& Interception::real() {
  static const SystemCalls calls = system_calls();
  return calls;
}

Interception::Interception(Hook hook) {
  real();
  current_hook = std::move(hook);
  if (!current_hook) return;
  std::size_t entries = 0;
#define INTERCEPT(name) (intercept<&SystemCalls::name>(&SystemCalls::name, #name), ++entries)
  INTERCEPT(open), INTERCEPT(fcntl), INTERCEPT(read), INTERCEPT(pread), INTERCEPT(write), INTERCEPT(pwrite);
  INTERCEPT(lseek), INTERCEPT(poll), INTERCEPT(fadvise), INTERCEPT(fallocate), INTERCEPT(sync_file_range);
  INTERCEPT(fsync), INTERCEPT(flock), INTERCEPT(fchmod), INTERCEPT(fchown), INTERCEPT(fstat), INTERCEPT(stat);
  INTERCEPT(statvfs), INTERCEPT(access), INTERCEPT(readlink), INTERCEPT(getdents), INTERCEPT(mkdir);
  INTERCEPT(link), INTERCEPT(rename), INTERCEPT(exchange), INTERCEPT(remove);
#undef INTERCEPT
  ensure(entries == sizeof(SystemCalls) / sizeof(void*), "a system call is not intercepted");
}

Interception::~Interception() {
  system_calls() = real();
}

Table table_of(const std::vector<Field>& fields, const std::vector<std::vector<double>>& rows) {
  Table table;
  for (const Field& field : fields) table.schema.add(field);
  table.rows.resize(rows.size() * table.schema.row_bytes());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (std::size_t i = 0; i < fields.size(); ++i) {
      ensure(table.schema.fields()[i].set(&table.rows[row * table.schema.row_bytes()], rows[row].at(i)),
             "a test's value does not fit its field");
    }
  }
  return table;
}

Table slice(const Table& table, std::size_t first, std::size_t count) {
  const std::size_t row_bytes = table.schema.row_bytes();
  const auto rows = std::span(table.rows).subspan(first * row_bytes, count * row_bytes);
  return {table.schema, {rows.begin(), rows.end()}};
}

bool same_rows(const Table& a, const Table& b) {
  return a.schema == b.schema && a.rows == b.rows;
}

void save(const std::string& path, const Table& table, const Metadata& metadata) {
  Report report;
  Runtime runtime({}, report);
  const auto bounds = [&] {
    Box box;
    for (const Vec3& position : table.positions()) box.add(position);
    return box;
  };
  const WriteOptions options;
  OutputFile file(path, nullptr, OutputFile::Leftovers::ignore);
  const auto writer = open_writer(file, output_type(path, options),
                                  {table.schema, metadata, table.size(), bounds}, options, runtime);
  if (table.size() > 0) writer->write(table.rows);
  writer->finish();
  file.commit();
}

Table load_cloud(const std::vector<std::string>& paths) {
  TestRuntime test;
  const InputSet inputs({.inputs = paths}, test.runtime);
  Table table{inputs.schema(), std::vector<std::byte>(inputs.size() * inputs.record_bytes())};
  inputs.read(0, table.rows);
  return table;
}

Metadata load_metadata(const std::string& path) {
  TestRuntime test;
  Metadata metadata = InputSet({.inputs = {path}}, test.runtime).metadata();
  metadata.details.reset();  // They are charged to the runtime.
  return metadata;
}

Report run_files(const Files& files, const std::vector<std::string>& steps, const Tuning& tuning,
                 Observer* observer) {
  Report report;
  run(files, StepRegistry().parse(steps), {.memory = smallest_budget, .threads = 2, .observer = observer},
      tuning, report);
  return report;
}

std::map<std::string, std::string> contents_of(const std::filesystem::path& folder) {
  std::map<std::string, std::string> contents;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder))
    contents[entry.path().lexically_relative(folder)] = entry.is_regular_file() ? read_file(entry) : "";
  return contents;
}

}  // namespace pointsweep::test
