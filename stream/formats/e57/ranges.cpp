#include "stream/formats/e57/ranges.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <vector>

#include "core/base/words.h"

namespace pointsweep::e57 {
namespace {

/// Without stated limits, an integer that fills whole bits has its own range. Any other range may be only
/// that of the scan's values.
std::optional<Limits> limits_of(const Channel& channel) {
  const double span = channel.limits ? channel.limits->highest - channel.limits->lowest : 0;
  if (span > 0 && std::isfinite(span)) return channel.limits;
  if (channel.kind != Channel::Kind::integer || channel.bits() < 8 || channel.bits() > 32 ||
      !std::has_single_bit(channel.range() + 1) || !(channel.scale > 0))
    return std::nullopt;
  return Limits{static_cast<double>(channel.minimum) * channel.scale + channel.offset,
                static_cast<double>(channel.maximum) * channel.scale + channel.offset};
}

/// The channels of these blank-separated names, if all have limits and those of one name differ.
std::vector<Channel*> differing_channels(Document& document, std::string_view names) {
  std::vector<Channel*> channels;
  bool differ = false;
  for (const std::string_view name : words_of(names)) {
    std::optional<Limits> first;
    for (Scan& scan : document.scans) {
      const auto channel = std::ranges::find(scan.channels, name, &Channel::name);
      if (scan.count == 0 || channel == scan.channels.end() || channel->kind == Channel::Kind::string)
        continue;
      channel->limits = limits_of(*channel);
      if (!channel->limits) return {};
      if (!first) first = channel->limits;
      differ = differ || channel->limits != first;
      channels.push_back(&*channel);
    }
  }
  return differ ? channels : std::vector<Channel*>();
}

}  // namespace

void unify_ranges(Document& document, const std::string& file, Monitor& monitor) {
  const auto unify = [&](const std::vector<Channel*>& channels, std::string_view what, double white) {
    for (Channel* channel : channels) channel->white = white;
    if (channels.empty()) return;
    monitor.notice(
        fmt::format("{}: the scans have different limits for {}, so each is rescaled to run from 0 to {}",
                    file, what, white));
  };
  unify(differing_channels(document, "intensity"), "intensity", 1);
  const auto colors = differing_channels(document, "colorRed colorGreen colorBlue");
  const bool is_deep = std::ranges::any_of(
      colors, [](const Channel* channel) { return channel->limits.value().highest > 255; });
  unify(colors, "colour", is_deep ? 65535 : 255);
}

}  // namespace pointsweep::e57
