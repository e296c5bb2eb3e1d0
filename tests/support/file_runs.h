#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "core/system/system_calls.h"
#include "pointsweep/run.h"
#include "stream/formats/common/format.h"
#include "tests/support/runtime.h"

namespace pointsweep::test {

/// Lets a test step into every system call of the file layer, until it is destroyed.
class Interception {
 public:
  /// Given the call's name; returns the `errno` to fail it with, 0 to make it, or `pretend` to report
  /// success without making it. Any thread may call it.
  using Hook = std::function<int(std::string_view call)>;
  static constexpr int pretend = -1;

  explicit Interception(Hook hook = {});
  ~Interception();

  /// The calls as they were.
  static const SystemCalls& real();
};

/// A table of these fields, with a list of values for each row.
Table table_of(const std::vector<Field>& fields, const std::vector<std::vector<double>>& rows);
/// Some consecutive rows.
Table slice(const Table& table, std::size_t first, std::size_t count);
bool same_rows(const Table& a, const Table& b);

/// Writes a file of the type that its name tells.
void save(const std::string& path, const Table& table, const Metadata& metadata = {});
/// Reads files as one cloud.
Table load_cloud(const std::vector<std::string>& paths);
Metadata load_metadata(const std::string& path);

/// Runs steps, written as on the command line, under the smallest budget.
Report run_files(const Files& files, const std::vector<std::string>& steps = {}, const Tuning& tuning = {},
                 Observer* observer = nullptr);

/// Everything below a folder, hidden or not: the bytes of each file by its relative path.
std::map<std::string, std::string> contents_of(const std::filesystem::path& folder);

/// The message of the `E` that `work` throws; empty if it throws nothing.
template <class E>
std::string message_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const E& error) {
    return error.what();
  }
  return {};
}

}  // namespace pointsweep::test
