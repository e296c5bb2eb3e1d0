#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace pointsweep::text {

/// What the columns of a table without a header are.
enum class Convention : std::uint8_t {
  none,   ///< Points, whose other columns are told by their values.
  pwn,    ///< Points with normals.
  pts,    ///< Points with intensity and colour.
  listed  ///< The wanted columns in their order. With or without a header, any others are passed over.
};

/// A column that a table must have.
struct WantedColumn {
  std::string name;
  /// Other headings for it, the likeliest first: blank-separated, each in lower-case letters and digits.
  std::string synonyms;
  bool is_text = false;
};

/// What a table is about. It wants three columns of numbers or more.
struct Subject {
  const WantedColumn* find(std::string_view name) const;
  /// The wanted columns that are not among `names`, for a message; empty if none.
  std::string missing(std::span<const std::string> names) const;

  std::string_view row;  ///< What messages call a row, such as "pose"; with an s, several.
  std::vector<WantedColumn> wanted;
  std::string_view remedy;  ///< What to do if the columns cannot be told apart.
  Convention convention = Convention::listed;
};

/// x, y or z, with surveyors' words for it.
WantedColumn wanted_axis(std::size_t axis);
Subject point_subject(Convention convention);

}  // namespace pointsweep::text
