#include "stream/formats/npy/header.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "core/base/numbers.h"
#include "core/base/scalar.h"
#include "core/base/utf8.h"
#include "core/base/words.h"
#include "pointsweep/error.h"
#include "stream/formats/common/limits.h"

namespace pointsweep::npy {
namespace {

/// Reads the Python literal of a dictionary with the keys `descr`, `fortran_order` and `shape`.
class DictionaryParser {
 public:
  DictionaryParser(std::string_view text, bool is_utf8, const std::string& file, std::uint64_t end)
      : rest_(text), is_utf8_(is_utf8), file_(file), end_(end) {}

  Header parse() {
    Header header{.bytes = end_};
    bool has_shape = false;
    expect("{");
    for_each_item("}", [&] {
      const std::string key = string();
      expect(":");
      if (key == "descr") {
        header.is_plain = !take("[");
        header.members = header.is_plain ? nameless_member() : members();
      } else if (key == "shape") {
        header.shape = shape();
        has_shape = true;
      } else if (key == "fortran_order") {
        header.is_fortran_order = take("True");
        if (!header.is_fortran_order) expect("False");
      } else {
        fail(fmt::format("the header has the unknown key {}", excerpt(key)));
      }
    });
    if (header.members.empty() || !has_shape) fail("the header lacks the type or the shape");
    return header;
  }

 private:
  [[noreturn]] void fail(std::string_view problem,
                         std::string_view remedy = "save it again with numpy.save") const {
    throw InputError(fmt::format("{}: byte {}: {}; {}", file_, end_ - rest_.size(), problem, remedy));
  }

  bool take(std::string_view token) {
    rest_ = trimmed(rest_);
    const bool is_there = rest_.starts_with(token);
    if (is_there) rest_.remove_prefix(token.size());
    return is_there;
  }

  void expect(std::string_view token) {
    if (!take(token)) fail(fmt::format("the header has {} where '{}' should be", excerpt(rest_), token));
  }

  template <class Item>
  void for_each_item(std::string_view closer, const Item& item) {
    for (std::size_t count = 0; !take(closer); ++count) {
      if (count == limits::columns)
        fail(fmt::format("there are more fields than the limit of {}", limits::columns), "save fewer");
      item();
      if (!take(",")) return expect(closer);
    }
  }

  char next_character() {
    if (rest_.empty()) fail("the header ends within a name");
    const char c = rest_.front();
    rest_.remove_prefix(1);
    return c;
  }

  void append_escaped(std::string& text) {
    const char letter = next_character();
    const std::size_t digits = std::min<std::size_t>(rest_.size(), letter == 'x'   ? 2
                                                                   : letter == 'u' ? 4
                                                                   : letter == 'U' ? 8
                                                                                   : 0);
    std::uint32_t code =
        letter == 'n' || letter == 'r' || letter == 't' ? ' ' : static_cast<unsigned char>(letter);
    std::from_chars(rest_.data(), rest_.data() + digits, code, 16);
    rest_.remove_prefix(digits);
    append_utf8(text, code);
  }

  std::string string() {
    take("u");
    const char quote = take("\"") ? '"' : '\'';
    if (quote == '\'') expect("'");
    std::string text;
    for (char c = next_character(); c != quote; c = next_character()) {
      if (c == '\\') {
        append_escaped(text);
      } else if (is_utf8_) {
        text += c;
      } else {
        append_utf8(text, static_cast<unsigned char>(c));
      }
    }
    if (text.size() > limits::name_bytes)
      fail(fmt::format("a name is longer than the limit of {} bytes", limits::name_bytes), "shorten it");
    return text;
  }

  std::vector<std::uint64_t> shape() {
    std::vector<std::uint64_t> lengths;
    expect("(");
    for_each_item(")", [&] {
      const std::string_view digits = rest_.substr(0, rest_.find_first_not_of("0123456789"));
      const auto length = parse_count(digits);
      if (!length) fail(fmt::format("the header has {} where a length should be", excerpt(rest_)));
      rest_.remove_prefix(digits.size());
      take("L");
      lengths.push_back(*length);
    });
    return lengths;
  }

  Type type() {
    if (take("[")) fail("a field has fields of its own", "flatten the array's type");
    const std::string text = string();
    const std::string_view code =
        std::string_view(text).substr(std::min(text.size(), text.find_first_not_of("<>|=")));
    const std::uint64_t size = code.empty() ? 0 : parse_count(code.substr(1, code.find('[') - 1)).value_or(0);
    Type result{code.empty() ? '?' : code[0], std::min(size, mebibyte), text.starts_with('>')};
    if (result.kind == 'b') result.kind = 'u';
    if (result.kind == 'M' || result.kind == 'm') result.kind = 'i';  // Dates and durations.
    if (result.kind == 'U') result.bytes *= 4;
    const bool is_half = result.kind == 'f' && result.bytes == 2;
    const bool is_bytes = (result.is_text() || result.kind == 'V') && result.bytes <= limits::line_bytes;
    if (!result.scalar() && !is_half && !is_bytes) {
      fail(fmt::format("a column cannot have the type {}", excerpt(text)),
           "convert the array with astype to numbers or to strings, as objects are not read");
    }
    return result;
  }

  /// GCC 12 destroys a name twice if `type` throws within a braced list.
  std::vector<Member> nameless_member() {
    std::vector<Member> one(1);
    one[0].type = type();
    return one;
  }

  std::vector<Member> members() {
    std::vector<Member> all;
    for_each_item("]", [&] {
      expect("(");
      Member& member = all.emplace_back(Member{string()});
      expect(",");
      member.type = type();
      if (take(",")) {
        for (const std::uint64_t length : shape())
          member.count =
              std::min<std::uint64_t>(member.count, mebibyte) * std::min<std::uint64_t>(length, mebibyte);
      }
      expect(")");
    });
    return all;
  }

  std::string_view rest_;
  bool is_utf8_;
  const std::string& file_;
  std::uint64_t end_;
};

/// A Python literal in ASCII.
std::string literal_of(std::string_view text) {
  std::string literal = "'";
  while (!text.empty()) {
    const std::uint32_t code = take_character(text).code;
    const bool is_plain = code >= ' ' && code < 0x7f && code != '\'' && code != '\\';
    literal += is_plain ? std::string(1, static_cast<char>(code)) : fmt::format("\\U{:08x}", code);
  }
  return literal + '\'';
}

std::string literal_of(const Type& type) {
  return fmt::format("'{}{}{}'", type.bytes == 1 ? '|' : '<', type.kind,
                     type.kind == 'U' ? type.bytes / 4 : type.bytes);
}

}  // namespace

Type Type::of(ScalarType type) {
  return {name_of(type).front(), size_of(type)};
}

std::optional<ScalarType> Type::scalar() const {
  for (int i = 0; i <= static_cast<int>(ScalarType::float64); ++i) {
    const Type candidate = of(static_cast<ScalarType>(i));
    if (candidate.kind == kind && candidate.bytes == bytes) return static_cast<ScalarType>(i);
  }
  return std::nullopt;
}

Header read_header(const ByteSource& source) {
  const auto fail = [&](std::uint64_t at, std::string_view problem) {
    throw InputError(fmt::format("{}: byte {}: {}", source.name(), at, problem));
  };
  std::array<std::byte, 12> start{};
  source.file()->read_at(0, start);
  const std::string_view head = text_of(start);
  if (head.starts_with("PK"))
    fail(0, "this is an archive of arrays (npz); save the points alone with numpy.save");
  if (!head.starts_with(signature))
    fail(0, "this is no NumPy array; if it has another format, give --input-format");
  const int version = std::to_integer<int>(start[6]);
  if (version < 1 || version > 3)
    fail(6, fmt::format("the format has no version {}; save it again with numpy.save", version));
  const std::size_t first = version == 1 ? 10 : 12;
  const std::size_t length = version == 1 ? load<std::uint16_t>(&start[8]) : load<std::uint32_t>(&start[8]);
  if (length > limits::header_bytes)
    fail(8, fmt::format("the header is longer than the limit of {}; save fewer fields",
                        describe_bytes(limits::header_bytes)));
  std::string text(length, ' ');
  if (const std::size_t got = source.file()->read_at(first, std::as_writable_bytes(std::span(text)));
      got < length)
    fail(first + got, "the file ends within its header; it is cut short, so copy or save it again");
  return DictionaryParser(text, version == 3, source.name(), first + length).parse();
}

std::string print_header(const Header& header) {
  std::string type;
  for (const Member& member : header.members)
    type +=
        fmt::format("{}({}, {})", type.empty() ? "" : ", ", literal_of(member.name), literal_of(member.type));
  type = header.is_plain ? literal_of(header.members[0].type) : '[' + type + ']';
  const std::string shape = fmt::format("{},{}", header.shape[0],
                                        header.shape.size() > 1 ? fmt::format(" {}", header.shape[1]) : "");
  std::string text = fmt::format("{{'descr': {}, 'fortran_order': False, 'shape': ({}), }}", type, shape);
  constexpr std::size_t alignment = 64;
  const std::size_t length_bytes = text.size() + alignment < 65536 ? 2 : 4;
  const std::size_t first = signature.size() + 2 + length_bytes;
  text.append(alignment - 1 - (first + text.size()) % alignment, ' ').push_back('\n');
  std::string start = std::string(signature) + static_cast<char>(length_bytes / 2) + '\0';
  for (std::size_t i = 0; i < length_bytes; ++i) start += static_cast<char>(text.size() >> 8 * i);
  return start + text;
}

}  // namespace pointsweep::npy
