#include "operators/normals/orientation/trajectory_file.h"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <optional>
#include <string_view>
#include <vector>

#include "core/system/file.h"

namespace pointsweep::orientation {
namespace {

constexpr std::size_t longest_line = 64 * kibibyte;
constexpr std::string_view blanks = " \t\r\"";
/// How headers spell each of time, x, y and z, once case, units and punctuation are taken off.
constexpr std::array<std::string_view, 4> spellings{" time gpstime timestamp t ", " x easting east ",
                                                    " y northing north ", " z height elevation altitude h "};

std::optional<double> number_in(std::string_view word) {
  if (word.starts_with('+')) word.remove_prefix(1);
  double value = 0;
  const auto [end, error] = fast_float::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc{} || end != word.data() + word.size()) return std::nullopt;
  return value;
}

/// " gpstime " for `GPS_Time[s]`.
std::string plain_name(std::string_view word) {
  std::string name = " ";
  for (const unsigned char letter : word.substr(0, word.find_first_of("[("))) {
    if (std::isalpha(letter) != 0) name += static_cast<char>(std::tolower(letter));
  }
  return name + ' ';
}

class PoseParser {
 public:
  explicit PoseParser(std::string name) : name_(std::move(name)) {}

  /// Takes the file's next line.
  std::optional<Pose> parse(std::string_view line) {
    if (++line_number_ == 1 && line.starts_with("\xEF\xBB\xBF")) line.remove_prefix(3);
    const std::size_t start = std::min(line.find_first_not_of(" \t#%/"), line.size());
    const bool is_comment = line.substr(0, start).find_first_of("#%/") != std::string_view::npos;
    split(line.substr(start));
    if (words_.empty() || (is_comment && has_poses_)) return std::nullopt;
    if (is_comment || (!has_poses_ && is_heading())) {
      read_header(is_comment);
      return std::nullopt;
    }
    if (!unknown_header_.empty()) throw InputError(unknown_header_);
    has_poses_ = true;
    return Pose{value(0), {value(1), value(2), value(3)}};
  }

  void finish() const {
    if (!has_poses_) throw InputError(fmt::format("{}: the trajectory has no poses; {}", name_, remedy));
  }

 private:
  static constexpr std::string_view remedy =
      "write one pose a line as \"time x y z\" with decimal points, or name the columns so in a header";

  /// Semicolons separate words if there are any, or else commas, or else blanks.
  void split(std::string_view line) {
    const auto has = [&](char mark) { return line.find(mark) != std::string_view::npos; };
    const std::string_view separators = has(';') ? ";" : has(',') ? "," : " \t";
    words_.clear();
    if (line.find_first_not_of(" \t\r,;") == std::string_view::npos) return;
    for (std::size_t at = 0; at < line.size();) {
      std::string_view word = line.substr(at, line.find_first_of(separators, at) - at);
      at += word.size() + 1;
      word.remove_prefix(std::min(word.find_first_not_of(blanks), word.size()));
      word = word.substr(0, word.find_last_not_of(blanks) + 1);
      if (!word.empty() || separators.size() == 1) words_.push_back(word);
    }
  }

  /// A title or a header, as opposed to a pose that may be malformed.
  bool is_heading() const {
    const auto is_number = [](std::string_view word) { return number_in(word).has_value(); };
    return words_.size() < columns_.size() ? !is_number(words_.front())
                                           : std::ranges::none_of(words_, is_number);
  }

  /// A line of four words or more that is neither a comment nor a known header is an error, unless a
  /// known header comes too: guessing the columns' order would turn normals silently.
  void read_header(bool is_comment) {
    std::erase_if(words_,
                  [](std::string_view word) { return word.starts_with('[') || word.starts_with('('); });
    std::array<std::size_t, 4> columns{};
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const auto named = std::ranges::find_if(words_, [&](std::string_view word) {
        return spellings[i].find(plain_name(word)) != std::string_view::npos;
      });
      columns[i] = static_cast<std::size_t>(named - words_.begin());
    }
    if (std::ranges::max(columns) < words_.size()) {
      columns_ = columns;
      has_header_ = true;
      unknown_header_.clear();
    } else if (!is_comment && !has_header_ && words_.size() >= columns.size()) {
      unknown_header_ = complaint("the header does not name a time, x, y and z");
    }
  }

  double value(std::size_t which) const {
    const std::size_t column = columns_[which];
    const auto number = column < words_.size() ? number_in(words_[column]) : std::nullopt;
    if (number && std::isfinite(*number)) return *number;
    throw InputError(complaint(fmt::format("column {} holds no finite number", column + 1)));
  }

  std::string complaint(std::string_view cause) const {
    return fmt::format("{}, line {}: {}; {}", name_, line_number_, cause, remedy);
  }

  std::string name_;
  std::uint64_t line_number_ = 0;
  bool has_header_ = false;
  bool has_poses_ = false;
  std::string unknown_header_;
  std::array<std::size_t, 4> columns_{0, 1, 2, 3};
  std::vector<std::string_view> words_;
};

}  // namespace

void read_poses(const std::string& path, Runtime& runtime,
                const std::function<void(std::span<const Pose>)>& consume) {
  File file = File::open(path, &runtime.monitor);
  PoseParser parser(file.name());
  Buffer<char> text(longest_line, runtime.charge(purpose));
  Buffer<Pose> poses(runtime.charge(purpose));
  std::size_t held = 0;
  for (bool at_end = false; !at_end;) {
    held += file.read(std::as_writable_bytes(std::span(text).subspan(held)));
    at_end = held < text.size();
    if (at_end) text[held++] = '\n';
    std::string_view rest(text.data(), held);
    for (std::size_t end = 0; (end = rest.find('\n')) != std::string_view::npos;
         rest.remove_prefix(end + 1)) {
      if (const auto pose = parser.parse(rest.substr(0, end))) poses.push_back(*pose);
    }
    if (rest.size() == text.size()) {
      throw InputError(
          fmt::format("{}: a line is longer than {}; a trajectory must be text with one pose a line",
                      file.name(), describe_bytes(longest_line)));
    }
    held = rest.size();
    std::ranges::copy(rest, text.begin());
    consume(poses);
    poses.clear();
    runtime.monitor.advance(0);
  }
  parser.finish();
}

}  // namespace pointsweep::orientation
