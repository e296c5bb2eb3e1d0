#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "core/base/numbers.h"
#include "stream/formats/common/byte_spool.h"
#include "stream/formats/common/format.h"

namespace pointsweep {

/// The names and codes of a cloud. A row holds each as one double, so all that copies rows carries them.
///
/// A text that is the shortest spelling of a number, such as `12`, is that number. Any other is a NaN, whose
/// spare bits hold up to six bytes, or else the text's place here. Every other NaN is the empty text.
class TextStore {
 public:
  /// Turns values back into text. Each thread needs its own.
  class Cursor {
   public:
    explicit Cursor(const TextStore& store) : bytes_(store.bytes_) {}
    /// The result lasts until the next call.
    std::string_view text(double value);

   private:
    ByteSpool::Cursor bytes_;
    std::array<char, longest_number> short_{};
  };

  explicit TextStore(Runtime& runtime) : bytes_(runtime, "names and codes") {}

  /// The value of a text that needs no store.
  static std::optional<double> in_place(std::string_view text);
  /// One thread at a time. The values depend on the order of the calls alone.
  double add(std::string_view text);
  /// Call it before any text is read.
  void flush() { bytes_.flush(); }

  std::uint64_t size() const { return bytes_.size(); }
  /// Takes over all texts of `other`, whose values must then be `shifted` by the former `size()`.
  void append(const TextStore& other);
  static double shifted(double value, std::uint64_t bytes);

 private:
  ByteSpool bytes_;  // A length and then the text, for each.
};

/// Null unless the field holds text. A step may have replaced it with numbers of another type.
const TextField* find_text_field(const Metadata& metadata, const Field& field);
/// The number that a text spells, with either decimal mark; empty for a word. A missing value is NaN.
std::optional<double> number_in_text(std::string_view text);

}  // namespace pointsweep
