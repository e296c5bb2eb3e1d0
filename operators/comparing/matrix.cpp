#include "operators/comparing/matrix.h"

#include <fmt/core.h>

#include <algorithm>
#include <span>
#include <vector>

#include "core/base/numbers.h"
#include "core/base/words.h"
#include "core/system/file.h"
#include "core/system/output_file.h"
#include "pointsweep/error.h"
#include "pointsweep/schema.h"

namespace pointsweep {
namespace {

constexpr std::size_t longest_matrix_file = 65536;

[[noreturn]] void refuse_matrix(const std::string& name, const std::string& reason) {
  throw InputError(fmt::format("{}: {}", name, reason));
}

/// A file's numbers, or the first word that spoils them.
struct MatrixNumbers {
  bool fit() const { return fault.empty() && (values.size() == 16 || values.size() == 12); }

  std::vector<double> values;
  std::size_t longest_row = 0;
  std::string fault;
};

bool is_name(std::string_view word) {
  const auto first = static_cast<unsigned char>(word.front());
  const bool is_size = word == "4x4" || word == "3x4";
  return is_size || first > 127 || !(is_digit(word.front()) || word.find_first_of("+-.,") == 0);
}

/// Names, brackets and comments are passed over, so that what Python, MATLAB or JSON print will do.
MatrixNumbers numbers_in_text(std::string_view text, char decimal_mark) {
  const std::string separators = std::string(" \t;[](){}=:\"'|") + (decimal_mark == ',' ? "" : ",");
  MatrixNumbers numbers;
  for (std::size_t number = 1; !text.empty(); ++number) {
    std::string_view line = text.substr(0, text.find_first_of("\r\n"));
    text.remove_prefix(line.size());
    text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(1, text.size()));
    line = line.substr(0, std::min(line.find_first_of("#%"), line.find("//")));
    const std::size_t before = numbers.values.size();
    while (!line.empty()) {
      const std::string_view word = line.substr(0, line.find_first_of(separators));
      line.remove_prefix(std::min(word.size() + 1, line.size()));
      if (word.empty()) continue;
      const std::optional<double> value = parse_real(word, decimal_mark);
      if (value && std::isfinite(*value)) {
        numbers.values.push_back(*value);
      } else if ((value || !is_name(word)) && numbers.fault.empty()) {
        numbers.fault = fmt::format("line {}: {} is not a finite number; correct it", number, excerpt(word));
      }
    }
    numbers.longest_row = std::max(numbers.longest_row, numbers.values.size() - before);
  }
  return numbers;
}

/// Without a byte order mark and the nulls of UTF-16, and with a typeset minus as a plain one.
std::string plain_text(std::string_view content) {
  std::string text(content);
  const auto replace = [&](std::string_view what, std::string_view with) {
    for (std::size_t at = text.find(what); at != std::string::npos; at = text.find(what, at))
      text.replace(at, what.size(), with);
  };
  if (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF")) {
    replace(text[0] == '\xFF' ? "\x12\x22" : "\x22\x12", "-");
    text.erase(0, 2);
    std::erase(text, '\0');
  }
  replace("\xEF\xBB\xBF", "");
  replace("\xE2\x88\x92", "-");
  return text;
}

MatrixNumbers numbers_in_text(std::string_view content) {
  const std::string text = plain_text(content);
  MatrixNumbers with_points = numbers_in_text(text, '.');
  MatrixNumbers with_commas = numbers_in_text(text, ',');
  return with_commas.fit() && text.find('.') == std::string::npos ? std::move(with_commas)
                                                                  : std::move(with_points);
}

/// Version 1.0 of NumPy's format, in which `numpy.save` writes so small an array.
MatrixNumbers numbers_in_array(std::string_view content) {
  const std::size_t end = std::min(content.find('\n', 10), content.size() - 1) + 1;
  const std::string_view header = content.substr(0, end);
  const auto says = [&](std::string_view what) { return header.find(what) != std::string_view::npos; };
  const std::size_t rows = says("(4, 4)") ? 4 : says("(3, 4)") ? 3 : 0;
  const std::size_t size = says("'<f8'") || says("'<i8'") ? 8 : says("'<f4'") ? 4 : 0;
  if (rows * size == 0 || content.size() - end != rows * 4 * size)
    return {.fault = "it is no whole 4 x 4 array of float64 or float32; save it as one, or as text"};
  const Field field{.type = size == 4       ? ScalarType::float32
                            : says("'<i8'") ? ScalarType::int64
                                            : ScalarType::float64};
  MatrixNumbers numbers{.longest_row = 4};
  for (std::size_t at = 0; at < rows * 4; ++at) {
    const std::size_t place = says("'fortran_order': True") ? at % 4 * rows + at / 4 : at;
    numbers.values.push_back(field.get(std::as_bytes(std::span(content)).data() + end + place * size));
    if (!std::isfinite(numbers.values.back()))
      numbers.fault = "not all of its numbers are finite; correct them";
  }
  return numbers;
}

void check_affine(Matrix& matrix, const std::string& name) {
  constexpr double slack = 1e-9;  // What inverting a matrix leaves in its last row.
  const auto& last = matrix[3];
  if (std::max({std::abs(last[0]), std::abs(last[1]), std::abs(last[2])}) > slack ||
      std::abs(last[3] - 1) > 1e-6) {
    const bool is_transposed = matrix[0][3] == 0 && matrix[1][3] == 0 && matrix[2][3] == 0 && last[3] == 1;
    refuse_matrix(
        name,
        fmt::format("the last row is {} {} {} {}, and not 0 0 0 1; {}", last[0], last[1], last[2], last[3],
                    is_transposed ? "transpose the matrix, so that the translation is its last column"
                                  : "give a matrix without perspective"));
  }
  matrix[3] = identity_matrix[3];
  const auto column = [&](std::size_t j) {
    const Vec3 image{matrix[0][j], matrix[1][j], matrix[2][j]};
    return image / norm(image);
  };
  if (!(std::abs(dot(column(0), cross(column(1), column(2)))) > 1e-12))
    refuse_matrix(name,
                  "the matrix is singular, and would flatten the cloud; check it, or use the step assign");
}

}  // namespace

Matrix parse_matrix(std::string_view content, const std::string& name) {
  const MatrixNumbers numbers =
      content.starts_with("\x93NUMPY") ? numbers_in_array(content) : numbers_in_text(content);
  if (!numbers.fault.empty()) refuse_matrix(name, numbers.fault);
  if (!numbers.fit() || (numbers.values.size() == 12 && numbers.longest_row == 3)) {
    refuse_matrix(
        name, fmt::format("it has {} numbers, at most {} in a line; a matrix is four rows of four, the last "
                          "of which may be left out, and other lines must start with #",
                          numbers.values.size(), numbers.longest_row));
  }
  Matrix matrix = identity_matrix;
  for (std::size_t at = 0; at < numbers.values.size(); ++at) matrix[at / 4][at % 4] = numbers.values[at];
  check_affine(matrix, name);
  return matrix;
}

Matrix read_matrix(const std::string& path) {
  File file = File::open(path);
  std::string content(longest_matrix_file + 1, '\0');
  content.resize(file.read(std::as_writable_bytes(std::span(content))));
  if (content.size() > longest_matrix_file)
    refuse_matrix(file.name(), "it is too long for a matrix; name a file of four rows of four numbers");
  return parse_matrix(content, file.name());
}

std::string print_matrix(const Matrix& matrix) {
  std::string text;
  for (const auto& row : matrix)
    text += fmt::format("{} {} {} {}\n", row[0] + 0.0, row[1] + 0.0, row[2] + 0.0, row[3] + 0.0);
  return text;
}

void write_matrix(const Matrix& matrix, const std::string& path) {
  OutputFile file(path);
  file.write(print_matrix(matrix));
  file.commit();
}

}  // namespace pointsweep
