#include "stream/formats/las/chunks/scheme.h"

#include <fmt/core.h>

#include <optional>
#include <vector>

namespace pointsweep::laz {
namespace {

using las::Packed;

constexpr std::uint16_t unchunked = 1;
constexpr std::uint16_t pointwise = 2;
constexpr std::uint16_t layered = 3;

struct SchemeHead {
  Packed<std::uint16_t> compressor;
  Packed<std::uint16_t> coder;  // 0: arithmetic, the only one.
  std::array<std::uint8_t, 4> version{3, 4, 3, 0};
  Packed<std::uint32_t> options;
  Packed<std::uint32_t> chunk_points;
  Packed<std::int64_t> index_count = -1;
  Packed<std::int64_t> index_offset = -1;
  Packed<std::uint16_t> item_count;
};
static_assert(sizeof(SchemeHead) == 34);

/// A run of a record's bytes that one model codes.
struct Item {
  std::uint16_t type, bytes, version;
};

constexpr std::uint16_t legacy_wave_item = 9;

std::vector<Item> items_of(const Scheme& scheme) {
  const las::PointFormat format = scheme.shape.format;
  const auto extra_bytes = static_cast<std::uint16_t>(scheme.shape.extra_bytes);
  const auto version = static_cast<std::uint16_t>(scheme.version);
  std::vector<Item> items;
  if (format.is_extended()) {
    items.push_back({10, 30, version});
    if (format.has_color())
      items.push_back(format.has_infrared() ? Item{12, 8, version} : Item{11, 6, version});
    if (format.has_waveform()) items.push_back({13, 29, version});
    if (extra_bytes != 0) items.push_back({14, extra_bytes, version});
  } else {
    items.push_back({6, 20, version});
    if (format.has_time()) items.push_back({7, 8, version});
    if (format.has_color()) items.push_back({8, 6, version});
    if (format.has_waveform()) items.push_back({legacy_wave_item, 29, 1});
    if (extra_bytes != 0) items.push_back({0, extra_bytes, version});
  }
  return items;
}

std::optional<Item> item_in(std::string_view payload, std::size_t number) {
  const std::size_t at = sizeof(SchemeHead) + number * sizeof(Item);
  if (payload.size() < at + sizeof(Item)) return std::nullopt;
  return load<Item>(las::bytes_of(payload).data() + at);
}

[[noreturn]] void refuse(const las::Input& input, std::string_view what) {
  input.fail_unsupported(
      fmt::format("{} cannot be read; decompress the file first, as with `laszip -i FILE.laz -o FILE.las`, "
                  "and pass the LAS file",
                  what));
}

}  // namespace

Scheme read_scheme(const las::Input& input, const las::RecordShape& shape, const las::Records& records) {
  const std::string payload = records.payload(las::laz_key).value_or("");
  const std::optional<Item> core = item_in(payload, 0);
  if (!core) {
    input.fail_damaged(offsetof(las::Header, format),
                       "the points are marked as compressed, but no record says how");
  }
  const auto head = load<SchemeHead>(las::bytes_of(payload).data());
  const bool extended = shape.format.is_extended();
  const bool chunked = extended || head.compressor() != unchunked;
  if ((chunked && head.compressor() != (extended ? layered : pointwise)) || head.coder() != 0) {
    refuse(input, fmt::format("LAZ of point format {} with compressor {} and coder {}", shape.format.id,
                              head.compressor(), head.coder()));
  }
  const unsigned oldest = extended ? 3 : 1;
  // Some writers of COPC say 0 for chunks of any size.
  const Scheme scheme{shape, std::clamp<unsigned>(core->version, oldest, oldest + 1),
                      chunked && head.chunk_points() != 0 ? head.chunk_points() : variable_chunks, chunked};
  const std::vector<Item> items = items_of(scheme);
  for (std::size_t at = 0; at < items.size(); ++at) {
    const std::optional<Item> item = item_in(payload, at);
    if (head.item_count() != items.size() || !item || item->type != items[at].type ||
        item->bytes != items[at].bytes) {
      input.fail_damaged(offsetof(las::Header, format),
                         "the record of the compression does not match the header");
    }
    // The legacy waveform item has one version, to which some writers give the number of the others.
    if (item->version != items[at].version && item->version != scheme.version) {
      refuse(input, fmt::format("LAZ with version {} of item {}", item->version, item->type));
    }
  }
  return scheme;
}

std::uint32_t chunk_points_for(const las::RecordShape& shape) {
  constexpr std::size_t customary = 50000;
  constexpr std::size_t most_bytes = 2560 * kibibyte;
  return static_cast<std::uint32_t>(std::min(customary, most_bytes / shape.bytes()));
}

Scheme scheme_for(const las::RecordShape& shape, const las::Records* source) {
  const std::optional<std::string> payload = source != nullptr ? source->payload(las::laz_key) : std::nullopt;
  const std::optional<Item> core = payload ? item_in(*payload, 0) : std::nullopt;
  const unsigned layered_version = core && core->version == 4 ? 4 : 3;
  return {shape, shape.format.is_extended() ? layered_version : 2, chunk_points_for(shape)};
}

std::string describe_scheme(const Scheme& scheme) {
  const std::vector<Item> items = items_of(scheme);
  const SchemeHead head{.compressor = scheme.shape.format.is_extended() ? layered : pointwise,
                        .chunk_points = scheme.chunk_points,
                        .item_count = static_cast<std::uint16_t>(items.size())};
  return std::string(text_of(las::raw_bytes(head))).append(text_of(std::as_bytes(std::span(items))));
}

}  // namespace pointsweep::laz
