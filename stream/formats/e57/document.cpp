#include "stream/formats/e57/document.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "core/base/numbers.h"
#include "core/base/words.h"
#include "stream/formats/common/limits.h"
#include "stream/formats/e57/ranges.h"
#include "stream/formats/e57/xml.h"

namespace pointsweep::e57 {
namespace {

std::string_view stripped(std::string_view text) {
  constexpr std::string_view space = " \t\r\n";
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(space)));
  return text.substr(0, text.find_last_not_of(space) + 1);
}

/// An empty element or a missing attribute has the default value.
template <class T>
T number(std::string_view text, ScalarType type, T fallback) {
  text = stripped(text);
  T value = fallback;
  if (!text.empty() &&
      (!parse_scalar(text, type, reinterpret_cast<std::byte*>(&value)) || !std::isfinite(value))) {
    throw XmlProblem(fmt::format("{} is not a number that fits {}", excerpt(text), name_of(type)));
  }
  return value;
}

template <class T>
void read_attribute(const Attributes& attributes, std::string_view name, ScalarType type, T& value) {
  value = number(attributes.find(name).value_or(""), type, value);
}

Channel channel_of(std::string_view type, const Attributes& attributes) {
  Channel channel;
  if (type == "Float") {
    channel.kind = attributes.find("precision") == "single" ? Channel::Kind::float32 : Channel::Kind::float64;
  } else if (type == "String") {
    channel.kind = Channel::Kind::string;
  } else if (type == "Integer" || type == "ScaledInteger") {
    read_attribute(attributes, "minimum", ScalarType::int64, channel.minimum);
    read_attribute(attributes, "maximum", ScalarType::int64, channel.maximum);
    read_attribute(attributes, "scale", ScalarType::float64, channel.scale);
    read_attribute(attributes, "offset", ScalarType::float64, channel.offset);
    if (channel.minimum > channel.maximum) throw XmlProblem("a field's minimum is above its maximum");
  } else {
    throw XmlProblem(fmt::format("a point cannot have a field of type {}", excerpt(type)));
  }
  return channel;
}

class DocumentBuilder final : public XmlVisitor {
 public:
  void open(Path path, const Attributes& attributes) override {
    if (path.size() == 1 && path[0] != "e57Root") throw XmlProblem("the root element is not e57Root");
    if (path.size() == 3 && path[1] == "images2D") ++document.images;
    if (path.size() < 3 || path[1] != "data3D") return;
    if (path.size() == 3) {
      account(2 * sizeof(Scan));
      document.scans.emplace_back();
    } else if (path.size() == 4 && path[3] == "points") {
      if (!attributes.find("recordCount")) throw XmlProblem("the points have no recordCount");
      read_attribute(attributes, "fileOffset", ScalarType::uint64, document.scans.back().section);
      read_attribute(attributes, "recordCount", ScalarType::uint64, document.scans.back().count);
    } else if (path.size() > 5 && path[3] == "points" && path[4] == "prototype") {
      add_channel(path.subspan(5), attributes);
    } else if (is_limit(path)) {
      limit_ = {};
      read_attribute(attributes, "scale", ScalarType::float64, limit_.scale);
      read_attribute(attributes, "offset", ScalarType::float64, limit_.offset);
    }
  }

  void close(Path path, std::string_view text) override {
    if (path.size() == 2 && path[1] == "coordinateMetadata") document.crs = stripped(text);
    if (path.size() < 3 || path[1] != "data3D") return;
    Scan& scan = document.scans.back();
    if (path.size() == 3) close_scan(scan);
    if (is_limit(path)) take_limit(path[4], text);
    if (path.size() == 5 && path[3] == "acquisitionStart" && path[4] == "dateTimeValue")
      scan.start_time = finite_number(text).value_or(0);
    if (path.size() != 6 || path[3] != "pose" || path[5].size() != 1) return;
    scan.has_pose = true;
    const std::size_t part = std::string_view("wxyz").find(path[5]);
    if (part == std::string_view::npos) return;
    const double value = number(text, ScalarType::float64, 0.0);
    if (path[4] == "rotation") scan.rotation.at(part) = value;
    if (path[4] == "translation" && part > 0) scan.translation[part - 1] = value;
  }

  Document document;
  std::size_t bytes = 0;

 private:
  static bool is_limit(Path path) {
    return path.size() == 5 && (path[3] == "intensityLimits" || path[3] == "colorLimits");
  }

  /// For what only describes the points, so that a fault in it does not keep them from being read.
  static std::optional<double> finite_number(std::string_view text) {
    const auto value = stripped(text).empty() ? 0 : parse_real(stripped(text));
    return value && std::isfinite(*value) ? value : std::nullopt;
  }

  /// `name` is such as `colorRedMaximum`.
  void take_limit(std::string_view name, std::string_view text) {
    const std::string_view channel = name.substr(0, name.rfind('M'));
    const auto value = finite_number(text);
    if (!value || !is_among(channel, "intensity colorRed colorGreen colorBlue")) return;
    Limits& limits = limits_[std::string(channel)];
    (name.ends_with("Minimum") ? limits.lowest : limits.highest) = *value * limit_.scale + limit_.offset;
  }

  void close_scan(Scan& scan) {
    scan.channels.shrink_to_fit();
    for (Channel& channel : scan.channels) {
      if (const auto found = limits_.find(channel.name); found != limits_.end())
        channel.limits = found->second;
    }
    limits_.clear();
  }

  void account(std::size_t more) {
    bytes += more;
    if (bytes <= limits::scan_description_bytes) return;
    throw XmlProblem(
        fmt::format("the first {} scans and their fields reach the limit of {}, so put fewer scans in a file",
                    document.scans.size(), describe_bytes(limits::scan_description_bytes)));
  }

  /// The leaves of the prototype have the streams, in their order.
  void add_channel(Path path, const Attributes& attributes) {
    const std::string_view type = attributes.find("type").value_or("");
    if (type == "Structure" || type == "Vector") return;
    Channel channel = channel_of(type, attributes);
    for (const std::string& name : path) {
      if (!channel.name.empty()) channel.name += '_';
      channel.name += name.substr(name.find(':') + 1);
    }
    std::vector<Channel>& channels = document.scans.back().channels;
    if (channels.size() == limits::columns) {
      throw XmlProblem(fmt::format("there are more fields than the limit of {}", limits::columns));
    }
    account(sizeof(Channel) + channel.name.size());
    channels.push_back(std::move(channel));
  }

  Channel limit_;  // The scale and offset of the limit that is open.
  std::map<std::string, Limits> limits_;
};

}  // namespace

Document read_document(PagedFile& file, Runtime& runtime) {
  DocumentBuilder builder;
  parse_xml(file, builder, runtime);
  unify_ranges(builder.document, file.name(), runtime.monitor);
  builder.document.memory = Reservation(runtime.memory, builder.bytes, "the scans of an E57 file");
  return std::move(builder.document);
}

}  // namespace pointsweep::e57
