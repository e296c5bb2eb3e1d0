#include "stream/crs/systems.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <mutex>
#include <span>

#include "core/base/hash.h"
#include "core/base/words.h"
#include "core/system/file.h"
#include "core/system/paths.h"
#include "pointsweep/error.h"
#include "stream/crs/code.h"
#include "stream/crs/geotiff.h"
#include "stream/crs/wkt_outline.h"

namespace pointsweep {
namespace {

constexpr std::size_t longest_definition = 64 * kibibyte;

std::string spelling_of(const Crs& crs) {
  return crs.identity + '\0' + crs.keys + '\0' + crs.wkt + '\0';
}

/// Asks PROJ, unless the same `Ask` has had this question lately: a folder's tiles all bring the same one.
template <class Ask>
auto remembered(const std::string& question, MemoryBudget& memory, Ask ask) {
  using Answer = std::invoke_result_t<Ask, const proj::Session&>;
  static std::mutex mutex;
  static std::map<std::string, Answer> answers;
  static std::size_t bytes = 0;
  const std::lock_guard lock(mutex);
  if (const auto known = answers.find(question); known != answers.end()) return known->second;
  const Answer answer = ask(proj::Session(memory));
  if ((bytes += question.size() + kibibyte) > 64 * kibibyte) {
    answers.clear();
    bytes = 0;
  }
  return answers[question] = answer;
}

std::string identity_of(const EpsgCodes& codes, std::string_view form, std::string_view definition) {
  if (codes.horizontal != 0) {
    return codes.vertical == 0 ? fmt::format("EPSG:{}", codes.horizontal)
                               : fmt::format("EPSG:{}+{}", codes.horizontal, codes.vertical);
  }
  std::uint64_t digest = 0;
  for (const char letter : definition) digest = scramble(digest + static_cast<unsigned char>(letter));
  return fmt::format("{}:{:016x}", form, digest);
}

/// Without blanks around it, a byte order mark, or what follows a null.
std::string_view bare(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  text = text.substr(0, text.find('\0'));
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

/// `EPSG:h` or `EPSG:h+v`, in either case.
EpsgCodes parse_codes(std::string_view text) {
  constexpr std::string_view prefix = "epsg:";
  if (lower_case(text.substr(0, prefix.size())) != prefix) return {};
  text.remove_prefix(prefix.size());
  const std::size_t plus = text.find('+');
  const auto horizontal = parse_code(text.substr(0, plus));
  const auto vertical = parse_code(plus == std::string_view::npos ? "0" : text.substr(plus + 1));
  return horizontal && vertical ? EpsgCodes{*horizontal, *vertical} : EpsgCodes{};
}

/// Sets `complaint` if PROJ finds no system in it. PROJ would take a mere name for the nearest that it knows.
Crs understood(const proj::Session& session, std::string text, std::string& complaint) {
  const bool is_proj_string =
      text.find("proj=") != std::string::npos || text.find("init=") != std::string::npos;
  if (!is_proj_string && text.find_first_of(":{") == std::string::npos) return {};
  if (is_proj_string && text.find("type=crs") == std::string::npos) text += " +type=crs";
  const proj::System system(session, proj::Object(PROJ_CALL(proj_create)(session, text.c_str())));
  if (!system.horizontal) complaint = session.complaint();
  return system.spelt();
}

/// The units, if the spelling states all that matter.
std::optional<Units> stated_units(const Crs& crs) {
  const GeoKeys keys = GeoKeys::parse(crs.keys);
  const WktOutline outline(crs.wkt);
  const std::uint16_t model = keys.code(geo_key::model);
  std::optional<Unit> horizontal;
  if (!keys.define_horizontal() && !outline.horizontal.text.empty()) {
    if (!outline.has_third_axis) horizontal = outline.horizontal.unit;
  } else if (model == geo_key::projected_model || (model == 0 && !keys.define_horizontal())) {
    horizontal = Unit::common(keys.code(geo_key::linear_unit));
  }
  std::optional<Unit> vertical = outline.vertical.unit;
  if (keys.code(geo_key::vertical_unit) != 0) {
    vertical = Unit::common(keys.code(geo_key::vertical_unit));
  } else if (!vertical && !names_vertical_datum(crs)) {
    vertical = horizontal;
  }
  if (!horizontal || !vertical) return std::nullopt;
  return Units{.are_known = true, .horizontal = *horizontal, .vertical = *vertical};
}

/// For a system that PROJ does not know: the units that are stated, where one stands for the other.
Units likely_units(const Crs& crs) {
  const GeoKeys keys = GeoKeys::parse(crs.keys);
  const WktOutline outline(crs.wkt);
  std::optional<Unit> horizontal = Unit::common(keys.code(geo_key::linear_unit));
  std::optional<Unit> vertical = Unit::common(keys.code(geo_key::vertical_unit));
  if (!horizontal) horizontal = outline.horizontal.unit;
  if (!vertical) vertical = outline.vertical.unit;
  if (keys.code(geo_key::model) == geo_key::geographic_model)
    return {true, true, {1, "degree"}, vertical.value_or(Unit{})};
  if (!horizontal && !vertical) return {};
  const Unit either = horizontal ? *horizontal : *vertical;
  return {true, false, either, vertical.value_or(either)};
}

CrsSummary summary_of(const proj::System& system, const Crs& crs) {
  CrsSummary summary{crs.identity, std::string(WktOutline(crs.wkt).name)};
  if (summary.name.empty() || GeoKeys::parse(crs.keys).define_horizontal()) summary.name = system.name();
  if (summary.name.starts_with("unknown")) summary.name.clear();
  if (codes_of(crs).horizontal != 0) return summary;
  if (const std::uint32_t code = system.horizontal_code(); code != 0)
    summary.identity = identity_of({code, system.vertical_code()}, {}, {});
  return summary;
}

std::string system_conflict(const proj::Session& session, const Crs& a, const Crs& b) {
  const proj::System one(session, a);
  const proj::System two(session, b);
  const bool have_heights = (one.vertical || one.is_3d()) && (two.vertical || two.is_3d());
  const bool agree = one.horizontal && two.horizontal
                         ? one.shares_horizontal(two) && (!have_heights || one.shares_vertical_datum(two) ||
                                                          (!one.vertical && !two.vertical))
                         : a.identity == b.identity;
  if (agree) return {};
  const std::string first = summary_of(one, a).describe();
  const std::string second = summary_of(two, b).describe();
  return first == second ? fmt::format("two definitions of {:.200}", first)
                         : fmt::format("{:.200} and {:.200}", first, second);
}

}  // namespace

EpsgCodes codes_of(const Crs& crs) {
  return parse_codes(crs.identity);
}

Crs crs_of_wkt(std::string_view wkt) {
  wkt = wkt.substr(0, wkt.find('\0'));
  const WktOutline outline(wkt);
  if (outline.horizontal.text.empty() && outline.vertical.text.empty()) return {};
  const bool has_parts = outline.horizontal.code != 0 && (outline.vertical.code != 0 || outline.code == 0);
  const EpsgCodes codes =
      has_parts ? EpsgCodes{outline.horizontal.code, outline.vertical.code} : EpsgCodes{outline.code};
  return {std::string(wkt), identity_of(codes, "WKT", wkt)};
}

Crs crs_of_keys(const GeoKeys& keys, std::string_view wkt, bool wkt_rules) {
  Crs crs = crs_of_wkt(wkt);
  const EpsgCodes codes{keys.horizontal_code(), keys.code(geo_key::vertical)};
  if (!crs.empty() && (codes.horizontal == 0 || (wkt_rules && codes_of(crs).horizontal != 0))) {
    if (WktOutline(crs.wkt).vertical.text.empty()) crs.keys = keys.vertical_part().print();
    return crs;
  }
  const bool is_system = keys.define_horizontal() || keys.name_vertical_datum();
  if (is_system || keys.code(geo_key::linear_unit) != 0 || keys.code(geo_key::vertical_unit) != 0)
    crs.keys = keys.print();
  if (is_system) crs.identity = identity_of(codes, "GeoTIFF", crs.keys);
  return crs;
}

Crs crs_of_text(std::string_view text, MemoryBudget& memory) {
  text = bare(text);
  if (Crs crs = crs_of_wkt(text); !crs.empty()) return crs;
  if (const EpsgCodes codes = parse_codes(text); codes.horizontal != 0)
    return {.identity = identity_of(codes, {}, {})};
  if (text.size() > longest_definition || text.find_first_of("=:") == std::string_view::npos) return {};
  return remembered(std::string(text), memory, [&](const proj::Session& session) {
    std::string complaint;
    return understood(session, std::string(text), complaint);
  });
}

Crs read_crs_file(const std::string& path, MemoryBudget& memory) {
  std::string text(longest_definition, '\0');
  text.resize(File::open(path).read(std::as_writable_bytes(std::span(text))));
  if (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF"))  // UTF-16, of which ASCII is enough here.
    std::erase_if(text, [](char c) { return c == '\0' || static_cast<unsigned char>(c) > 127; });
  return crs_of_text(text, memory);
}

Crs parse_crs(const std::string& definition, std::string_view option, MemoryBudget& memory) {
  std::string text(bare(definition));
  if (!text.empty() && text.find_first_not_of("0123456789+") == std::string::npos) {
    text.insert(0, "EPSG:");
  } else if (examine(definition).kind == PathKind::file) {
    const Crs crs = read_crs_file(definition, memory);
    if (!crs.empty()) text = crs.wkt.empty() ? crs.identity : crs.wkt;
  }
  return remembered(text, memory, [&](const proj::Session& session) {
    std::string complaint;
    Crs crs = crs_of_wkt(text);
    if (crs.empty()) {
      crs = understood(session, text, complaint);
    } else if (!proj::System(session, crs).horizontal) {
      complaint = session.complaint();
      crs = {};
    }
    if (!crs.empty()) return crs;
    throw UsageError(fmt::format(
        "{}: '{:.80}' is no coordinate reference system for x and y that PROJ knows{}; give a code such as "
        "EPSG:25832 or EPSG:25832+7837, WKT, a PROJ string, or a .prj file",
        option, definition, complaint.empty() ? "" : fmt::format(" ({:.200})", complaint)));
  });
}

Crs completed(const Crs& own, const Crs& other, MemoryBudget& memory) {
  const GeoKeys heights = GeoKeys::parse(own.keys).vertical_part();
  if (other.empty()) return own;
  return heights.values.empty() ? other : crs_of_keys(heights, wkt_of(other, memory));
}

bool names_vertical_datum(const Crs& crs) {
  const std::string_view heights = WktOutline(crs.wkt).vertical.text;
  if (GeoKeys::parse(crs.keys).name_vertical_datum()) return true;
  if (!heights.empty()) return heights.find("DATUM[\"unknown\"") == std::string_view::npos;
  return crs.keys.empty() && codes_of(crs).vertical != 0;
}

bool says_more(const Crs& a, const Crs& b) {
  const auto rank = [](const Crs& crs) {
    return std::array{!crs.empty(), !crs.identity.empty(), names_vertical_datum(crs),
                      codes_of(crs).horizontal != 0};
  };
  return rank(a) > rank(b);
}

Units units_of(const Crs& crs, MemoryBudget& memory) {
  if (const std::optional<Units> units = stated_units(crs)) return *units;
  if (crs.identity.empty()) return likely_units(crs);
  return remembered(spelling_of(crs), memory, [&](const proj::Session& session) {
    const Units units = proj::System(session, crs).units();
    return units.are_known ? units : likely_units(crs);
  });
}

std::string crs_conflict(const Crs& a, const Crs& b, MemoryBudget& memory) {
  if (a == b || a.empty() || b.empty()) return {};
  const bool share_codes = a.identity == b.identity && codes_of(a).horizontal != 0 &&
                           names_vertical_datum(a) == (codes_of(a).vertical != 0);
  if (!share_codes && !a.identity.empty() && !b.identity.empty()) {
    std::string conflict =
        remembered(spelling_of(a) + spelling_of(b), memory,
                   [&](const proj::Session& session) { return system_conflict(session, a, b); });
    if (!conflict.empty()) return conflict;
  }
  const Units one = units_of(a, memory);
  const Units two = units_of(b, memory);
  if (!one.are_known || !two.are_known) return {};
  if (one.is_geographic != two.is_geographic || !one.horizontal.equals(two.horizontal))
    return fmt::format("x and y in {} and in {}", one.horizontal.name, two.horizontal.name);
  if (!one.vertical.resembles(two.vertical))
    return fmt::format("heights in {} and in {}", one.vertical.name, two.vertical.name);
  return {};
}

std::string wkt_of(const Crs& crs, MemoryBudget& memory) {
  if (crs.identity.empty() || (crs.keys.empty() && !crs.wkt.empty())) return crs.wkt;
  return remembered(spelling_of(crs), memory, [&](const proj::Session& session) {
    const std::string wkt = proj::System(session, crs).wkt();
    return wkt.empty() ? crs.wkt : wkt;
  });
}

GeoKeys geo_keys_of(const Crs& crs, MemoryBudget& memory) {
  GeoKeys own = GeoKeys::parse(crs.keys);
  if (crs.identity.empty() || own.define_horizontal()) return own;
  return remembered(spelling_of(crs), memory, [&](const proj::Session& session) {
    GeoKeys keys = proj::keys_of(session, proj::System(session, crs));
    if (!keys.values.empty()) return keys;
    // The code may be newer than PROJ's database, and nearly all new ones are of projections.
    if (const EpsgCodes codes = codes_of(crs);
        codes.horizontal != 0 && std::max(codes.horizontal, codes.vertical) < geo_key::user_defined) {
      own.values[geo_key::model] = geo_key::projected_model;
      own.values[geo_key::projected] = static_cast<std::uint16_t>(codes.horizontal);
      if (codes.vertical != 0) own.values[geo_key::vertical] = static_cast<std::uint16_t>(codes.vertical);
    }
    return own;
  });
}

std::string CrsSummary::describe() const {
  if (identity.empty()) return "none";
  if (!identity.starts_with("EPSG:")) return name.empty() ? "present, without an EPSG code" : name;
  return name.empty() ? identity : fmt::format("{} ({})", identity, name);
}

CrsSummary summarize(const Crs& crs, MemoryBudget& memory) {
  CrsSummary summary{crs.identity, std::string(WktOutline(crs.wkt).name)};
  if (!crs.identity.empty() && (summary.name.empty() || !crs.keys.empty() || codes_of(crs).horizontal == 0)) {
    summary = remembered(spelling_of(crs), memory, [&](const proj::Session& session) {
      return summary_of(proj::System(session, crs), crs);
    });
  }
  summary.units = units_of(crs, memory);
  return summary;
}

}  // namespace pointsweep
