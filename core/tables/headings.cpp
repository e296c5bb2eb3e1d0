#include "core/tables/headings.h"

#include <algorithm>

#include "core/base/common_names.h"
#include "core/base/words.h"
#include "core/tables/cells.h"

namespace pointsweep::text {
namespace {

using Headings = std::vector<std::string_view>;

bool is_wanted(std::string_view heading, const Subject& subject) {
  const std::string key = stem(heading);
  return std::ranges::any_of(subject.wanted, [&](const WantedColumn& column) {
    return key == stem(column.name) || is_among(key, column.synonyms);
  });
}

/// From the start of `first` to the end of `last`, which are pieces of one line.
std::string_view spanning(std::string_view first, std::string_view last) {
  return {first.data(), last.data() + last.size()};
}

/// Makes one heading of each `words` in a row that `belong` together, while there are more than `width`.
template <class Predicate>
void join(Headings& headings, std::size_t words, std::size_t width, const Predicate& belong) {
  for (std::size_t i = 0; i + words <= headings.size() && headings.size() > width;) {
    const std::string_view last = headings[i + words - 1];
    if (belong(spanning(headings[i], last), last)) {
      headings[i] = spanning(headings[i], last);
      const auto next = headings.begin() + static_cast<std::ptrdiff_t>(i) + 1;
      headings.erase(next, next + static_cast<std::ptrdiff_t>(words) - 1);
    } else {
      ++i;
    }
  }
}

}  // namespace

std::string stem(std::string_view heading) {
  std::string key = lower_case(heading.substr(0, heading.find_first_of("([")));
  for (const std::string_view unit : {"_m", "/m", "_s", "/s", "_deg"}) {
    if (key.ends_with(unit)) key.erase(key.size() - unit.size());
  }
  std::erase_if(key, [](char c) { return !is_digit(c) && (c < 'a' || c > 'z'); });
  return key;
}

std::vector<std::string> header_names(std::span<const std::string_view> headings, const Subject& subject) {
  std::vector<std::string> names;
  std::vector<std::string> stems;
  for (const std::string_view heading : headings) {
    names.emplace_back(without_formula_guard(heading));
    stems.push_back(stem(heading));
  }
  names = translate_names(names);
  for (std::size_t i = 0; i < headings.size(); ++i) {
    if (headings[i].empty()) names[i].clear();
  }
  for (const WantedColumn& column : subject.wanted) {
    const std::string words = stem(column.name) + ' ' + column.synonyms;
    for (const std::string_view word : words_of(words)) {
      if (std::ranges::find(names, column.name) != names.end()) break;
      const auto found = std::ranges::find(stems, word);
      if (found != stems.end()) names[found - stems.begin()] = column.name;
    }
  }
  return names;
}

bool mentions_a_column(std::span<const std::string_view> cells, const Subject& subject) {
  return std::ranges::any_of(cells, [&](std::string_view cell) {
    return is_wanted(cell, subject) || is_among(stem(cell), "lat latitude lon longitude");
  });
}

bool is_label(std::string_view name) {
  return is_among(stem(name),
                  "name pointname ptname id pointid ptid pid point pt pnt nr pointno pointnr "
                  "pointnumber ptno ptnum code pointcode featurecode description desc "
                  "descr rawdescription fulldescription remark remarks comment comments note notes punkt pkt "
                  "punktnummer pnr punto nom nombre nome kode codigo");
}

Headings blank_separated_headings(std::string_view line, std::size_t width, const Subject& subject) {
  Headings headings = split(line, {});
  if (line.find_first_of("\"'") != std::string_view::npos) return headings;
  join(headings, 2, 0, [](std::string_view both, std::string_view last) {
    const bool is_unit = last.starts_with('(') || last.starts_with('[');
    return is_unit || (stem(both) == "gpstime" && stem(last) == "time");
  });
  if (width == 0 || headings.size() <= width) return headings;

  // A tab or a wider gap separates the headings of a table that is laid out for the eye.
  Headings aligned = headings;
  join(aligned, 2, 0, [](std::string_view both, std::string_view last) {
    both.remove_suffix(last.size());
    return both.ends_with(' ') && trimmed(both).size() + 1 == both.size();
  });
  if (aligned.size() == width) return aligned;

  for (const std::size_t words : {3, 2}) {
    join(headings, words, width, [&](std::string_view all, std::string_view last) {
      if (stem(last).empty() || all.find_first_of("([") < all.size() - last.size()) return false;
      return common_name(all) || is_label(all) || (is_wanted(all, subject) && !is_coordinate(stem(last)));
    });
  }
  join(headings, 2, width, [](std::string_view /*both*/, std::string_view last) {
    return is_among(stem(last), "angle rate dev deviation error flag");
  });
  return headings;
}

}  // namespace pointsweep::text
