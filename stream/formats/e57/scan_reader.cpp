#include "stream/formats/e57/scan_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "core/base/words.h"
#include "stream/formats/common/column_names.h"

namespace pointsweep::e57 {
namespace {

constexpr std::size_t block_points = 8192;

/// The rows of the rotation matrix. The quaternion need not have unit length.
std::array<Vec3, 3> matrix_of(const Scan& scan) {
  const auto [w, x, y, z] = scan.rotation;
  const double s = scan.is_turned() ? 2 / (w * w + x * x + y * y + z * z) : 0;
  return {{{1 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y)},
           {s * (x * y + w * z), 1 - s * (x * x + z * z), s * (y * z - w * x)},
           {s * (x * z - w * y), s * (y * z + w * x), 1 - s * (x * x + y * y)}}};
}

Vec3 from_spherical(const Vec3& range_azimuth_elevation) {
  const auto [range, azimuth, elevation] = range_azimuth_elevation;
  const double flat = range * std::cos(elevation);
  return {flat * std::cos(azimuth), flat * std::sin(azimuth), range * std::sin(elevation)};
}

std::int64_t integer_of(const Channel& channel, std::uint64_t raw) {
  return static_cast<std::int64_t>(raw + static_cast<std::uint64_t>(channel.minimum));
}

}  // namespace

ScanReader::ScanReader(PagedFile& file, const Scan& scan, std::size_t number, const Schema& schema,
                       Runtime& runtime)
    : file_(file),
      scan_(scan),
      number_(number),
      schema_(schema),
      roles_(find_roles(scan).value()),
      matrix_(matrix_of(scan)),
      bytes_(runtime.charge("decoding an E57 scan")),
      raw_(runtime.charge("decoding an E57 scan")),
      values_(runtime.charge("decoding an E57 scan")) {
  const Section section = find_section(file, scan);
  for (std::size_t i = 0; i < scan.channels.size(); ++i) streams_.emplace_back(file, section, scan, i);
}

std::size_t ScanReader::read(std::span<std::byte> rows) {
  count_ = std::min<std::uint64_t>({rows.size() / schema_.row_bytes(), block_points, scan_.count - done_});
  if (count_ == 0) return 0;
  raw_.resize(count_);
  values_.resize(3 * count_);
  std::fill_n(rows.data(), count_ * schema_.row_bytes(), std::byte{0});
  read_positions(rows.data());
  for (const Roles::Attribute& attribute : roles_.attributes) {
    if (roles_.turned_normal && is_normal(attribute.name)) continue;
    read_attribute(attribute.channel, *schema_.find(attribute.name), rows.data());
  }
  if (roles_.turned_normal) {
    decode_vectors(*roles_.turned_normal);
    for (std::size_t i = 0; i < count_; ++i) set_vector(i, turn(vector(i)));
    std::size_t axis = 0;
    for (const char* name : {"nx", "ny", "nz"}) put(component(axis++), *schema_.find(name), rows.data());
  }
  if (roles_.adds_gps_time) add_gps_time(rows.data());
  done_ += count_;
  if (done_ == scan_.count) expect_end();
  return count_;
}

void ScanReader::decode(std::size_t channel) {
  BitStream& stream = streams_[channel];
  if (const std::size_t found = stream.read(raw_, bytes_); found < count_) {
    file_.fail(stream.offset(), fmt::format("scan {} ends after {} of the {} points that it declares",
                                            number_, done_ + found, scan_.count));
  }
  const Channel& stored = scan_.channels[channel];
  if (stored.kind == Channel::Kind::integer && *std::max_element(raw_.begin(), raw_.end()) > stored.range()) {
    file_.fail(stream.offset(), fmt::format("in scan {}, a value of {} is above its maximum of {}", number_,
                                            excerpt(stored.name), stored.maximum));
  }
}

void ScanReader::decode_values(std::size_t channel, std::span<double> values) {
  decode(channel);
  const Channel& stored = scan_.channels[channel];
  const auto convert = [&](auto value_of) {
    std::transform(raw_.begin(), raw_.end(), values.begin(), value_of);
  };
  if (stored.kind == Channel::Kind::float32) {
    convert([](std::uint64_t raw) { return std::bit_cast<float>(static_cast<std::uint32_t>(raw)); });
  } else if (stored.kind == Channel::Kind::float64) {
    convert([](std::uint64_t raw) { return std::bit_cast<double>(raw); });
  } else {
    convert([&](std::uint64_t raw) {
      return static_cast<double>(integer_of(stored, raw)) * stored.scale + stored.offset;
    });
  }
}

void ScanReader::decode_vectors(const Three& channels) {
  for (std::size_t axis = 0; axis < 3; ++axis) decode_values(channels[axis], component(axis));
}

void ScanReader::set_vector(std::size_t i, const Vec3& v) {
  for (std::size_t axis = 0; axis < 3; ++axis) values_[axis * count_ + i] = v[axis];
}

void ScanReader::read_positions(std::byte* rows) {
  const std::vector<Field>& fields = schema_.fields();
  const bool posed = scan_.is_posed();
  if (!roles_.spherical && !posed && !roles_.invalid) {
    for (std::size_t axis = 0; axis < 3; ++axis) read_attribute(roles_.position[axis], fields[axis], rows);
    return;
  }
  decode_vectors(roles_.position);
  for (std::size_t i = 0; i < count_ && (roles_.spherical || posed); ++i) {
    const Vec3 local = roles_.spherical ? from_spherical(vector(i)) : vector(i);
    set_vector(i, posed ? turn(local) + scan_.translation : local);
  }
  if (roles_.invalid) {
    decode(*roles_.invalid);
    const Channel& state = scan_.channels[*roles_.invalid];
    constexpr double nan = std::numeric_limits<double>::quiet_NaN();
    for (std::size_t i = 0; i < count_; ++i) {
      const bool invalid =
          state.kind == Channel::Kind::integer ? integer_of(state, raw_[i]) != 0 : raw_[i] != 0;
      if (invalid) set_vector(i, {nan, nan, nan});
    }
  }
  for (std::size_t axis = 0; axis < 3; ++axis) put(component(axis), fields[axis], rows);
}

void ScanReader::read_attribute(std::size_t channel, const Field& field, std::byte* rows) {
  if (scan_.channels[channel].white > 0) return read_rescaled(channel, field, rows);
  if (!is_integer(field.type)) {
    decode_values(channel, component(0));
    return put(component(0), field, rows);
  }
  decode(channel);
  const Channel& stored = scan_.channels[channel];
  const std::size_t row_bytes = schema_.row_bytes();
  with_type(field.type, [&]<class T>(T) {
    std::byte* to = rows + field.position;
    for (std::size_t i = 0; i < count_; ++i)
      store(to + i * row_bytes, static_cast<T>(integer_of(stored, raw_[i])));
  });
}

void ScanReader::read_rescaled(std::size_t channel, const Field& field, std::byte* rows) {
  const Channel& stored = scan_.channels[channel];
  const auto [lowest, highest] = stored.limits.value();
  decode_values(channel, component(0));
  for (std::size_t i = 0; i < count_; ++i) {
    double value = (values_[i] - lowest) / (highest - lowest) * stored.white;
    if (is_integer(field.type)) value = std::clamp(value, 0.0, stored.white);
    std::ignore = field.set(rows + i * schema_.row_bytes(), value);  // Or else it stays 0.
  }
}

void ScanReader::add_gps_time(std::byte* rows) {
  const Field& stamp = *schema_.find("timeStamp");
  for (std::size_t i = 0; i < count_; ++i) {
    const double time = stamp.get(rows + i * schema_.row_bytes());
    // Some programs write the GPS time itself, against the standard.
    const bool is_absolute = scan_.start_time > 1e5 && time > scan_.start_time / 2;
    values_[i] = is_absolute ? time : scan_.start_time + time;
  }
  put(component(0), *schema_.find("gps_time"), rows);
}

void ScanReader::put(std::span<const double> values, const Field& field, std::byte* rows) const {
  const std::size_t row_bytes = schema_.row_bytes();
  std::byte* to = rows + field.position;
  if (field.type == ScalarType::float32) {
    for (std::size_t i = 0; i < values.size(); ++i) store(to + i * row_bytes, static_cast<float>(values[i]));
  } else {
    for (std::size_t i = 0; i < values.size(); ++i) store(to + i * row_bytes, values[i]);
  }
}

/// A count that is too low would lose points.
void ScanReader::expect_end() {
  std::uint64_t more = std::numeric_limits<std::uint64_t>::max();
  for (const std::size_t channel : roles_.position) more = std::min(more, streams_[channel].surplus());
  if (more == 0) return;
  file_.fail(streams_[roles_.position[0]].offset(), fmt::format("scan {} declares {} points, but holds {}",
                                                                number_, scan_.count, scan_.count + more));
}

}  // namespace pointsweep::e57
