#include "tests/stream/formats/files_in_memory.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "stream/formats/common/mesh.h"
#include "stream/formats/common/text_store.h"
#include "stream/formats/sources.h"
#include "tests/support/byte_streams.h"
#include "tests/support/runtime.h"

namespace pointsweep::test {
namespace {

std::string lines_of(const std::vector<std::string>& messages) {
  std::string lines;
  for (const std::string& message : messages) lines += message + '\n';
  return lines;
}

std::unique_ptr<ByteSource> source_of(std::string_view bytes, bool as_file, TestRuntime& test) {
  if (!as_file) return std::make_unique<MemorySource>(std::string(bytes));
  write_file(test.folder / "input", bytes);
  return open_source(test.folder / "input", test.runtime.monitor);
}

Box bounds_of(const Contents& contents) {
  const Values x = contents.column("x"), y = contents.column("y"), z = contents.column("z");
  Box box;
  for (std::size_t i = 0; i < x.size(); ++i) box.add(Vec3{x[i], y[i], z[i]});
  return box;
}

}  // namespace

Values Contents::column(std::string_view name) const {
  const Field* field = schema.find(name);
  if (field == nullptr) throw std::runtime_error(std::string(name) + " is not among " + names());
  Values values(size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = field->get(reinterpret_cast<const std::byte*>(&rows[i * schema.row_bytes()]));
  }
  return values;
}

std::string Contents::names() const {
  std::string text;
  for (const Field& field : schema.fields()) text.append(" ").append(field.name);
  return text.substr(1);
}

std::string Contents::types() const {
  std::string text;
  for (const Field& field : schema.fields())
    text.append(" ").append(field.name).append(":").append(name_of(field.type));
  return text.substr(1);
}

Contents make_contents(const std::vector<Field>& fields, const Values& values) {
  Contents contents;
  for (const Field& field : fields) contents.schema.add(field);
  const std::size_t row_bytes = contents.schema.row_bytes();
  contents.rows.resize(values.size() / fields.size() * row_bytes);
  for (std::size_t i = 0; i < values.size(); ++i) {
    auto* row = reinterpret_cast<std::byte*>(&contents.rows[i / fields.size() * row_bytes]);
    ensure(contents.schema.fields()[i % fields.size()].set(row, values[i]), "a test value is out of range");
  }
  return contents;
}

Contents read_bytes(const Format& format, std::string_view bytes, const ReadSetup& setup) {
  TestRuntime test;
  const auto source = source_of(bytes, setup.as_file || format.seeks_input, test);
  const ReadOptions options{.columns = setup.columns};
  const auto reader = format.open_reader(*source, options, test.runtime);
  Contents contents{.schema = reader->schema(), .rows_offset = reader->rows_offset()};
  const std::size_t row_bytes = contents.schema.row_bytes();
  std::vector<std::byte> block(setup.block_rows * row_bytes);
  while (const std::size_t count = reader->read(block))
    contents.rows += text_of(std::span(block).first(count * row_bytes));
  ensure(reader->count().value_or(contents.size()) == contents.size(), "a reader's count is wrong");
  ensure(!contents.rows_offset || bytes.substr(*contents.rows_offset) == contents.rows,
         "a reader's offset is wrong");
  contents.metadata = reader->metadata();
  for (const TextField& field : std::exchange(contents.metadata.text_fields, {})) {
    TextStore::Cursor texts(*contents.metadata.texts);
    for (const double value : contents.column(field.name))
      contents.texts[field.name].emplace_back(texts.text(value));
  }
  contents.metadata.texts.reset();
  if (const auto mesh = std::exchange(contents.metadata.mesh, nullptr))
    contents.mesh = mesh->describe_beyond(MeshRoom::none);
  contents.warnings = lines_of(test.messages.warnings);
  contents.notices = lines_of(test.messages.notices);
  return contents;
}

std::string refusal(const Format& format, std::string_view bytes, const ReadSetup& setup) {
  try {
    read_bytes(format, bytes, setup);
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

std::vector<std::size_t> accepted_prefixes(const Format& format, std::string_view bytes) {
  std::vector<std::size_t> lengths;
  for (std::size_t length = 0; length < bytes.size(); ++length) {
    if (refusal(format, bytes.substr(0, length), {.as_file = length % 2 == 0}) == "accepted")
      lengths.push_back(length);
  }
  return lengths;
}

Written write_bytes(const Format& format, const Contents& contents, const WriteOptions& options) {
  TestRuntime test;
  MemorySink sink;
  const OutputHeader header{
      .schema = contents.schema, .metadata = contents.metadata, .count = contents.size(), .bounds = [&] {
        return bounds_of(contents);
      }};
  const auto writer = format.open_writer(sink, header, options, test.runtime);
  const auto rows = std::as_bytes(std::span(contents.rows));
  const std::size_t half = contents.size() / 2 * contents.schema.row_bytes();
  writer->write(rows.first(half));
  writer->write(rows.subspan(half));
  writer->finish();
  return {sink.bytes, lines_of(test.messages.warnings)};
}

bool same(const Values& a, const Values& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](double u, double v) { return u == v || (std::isnan(u) && std::isnan(v)); });
}

std::string replaced(const std::string& text, std::string_view from, std::string_view to) {
  const std::size_t at = text.find(from);
  ensure(at != std::string::npos, "a test replaces text that is not there");
  return text.substr(0, at).append(to).append(text, at + from.size());
}

std::string repeated(std::string_view text, std::size_t times) {
  std::string all;
  for (std::size_t i = 0; i < times; ++i) all += text;
  return all;
}

}  // namespace pointsweep::test
