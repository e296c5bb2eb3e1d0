#include "stream/synthetic/airborne.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/base/scalar.h"
#include "stream/synthetic/random.h"

namespace pointsweep::synthetic {
namespace {

constexpr double altitude = 120;
constexpr double line_spacing = 0.4;
constexpr double pulse_angle = 0.2 / altitude;
constexpr double forward_slant = 0.2;  // The scanner looks ahead, so that it sees walls across its way.
constexpr double widest_strip = 120;
constexpr double overlap = 1.15;
constexpr double lines_a_second = 50;
constexpr std::uint64_t piece_lines = 4;

constexpr double dead_zone = 1;  // After an echo, the scanner is deaf for this far.
constexpr std::size_t most_returns = 5;
constexpr double resolution = 0.001;

// Averages, by which the area is planned.
constexpr double usual_returns = 1.1;
constexpr double usual_density = 15;

double range_noise(double range) {
  return 0.015 * (range / 100) * (range / 100);
}

/// The intensity of a whole pulse at 100 metres.
double brightness(Class kind) {
  switch (kind) {
    case Class::ground:
      return 22000;
    case Class::building:
      return 34000;
    case Class::shrub:
    case Class::tree:
    case Class::pylon:
      return 14000;
    case Class::wire:
    case Class::low_stray:
    case Class::high_stray:
      break;
  }
  return 3000;
}

std::int32_t steps(double metres) {
  return static_cast<std::int32_t>(std::clamp(std::floor(metres / resolution + 0.5), -2e9, 2e9));
}

template <class... Values>
std::byte* append(std::byte* row, const Values&... values) {
  ((store(row, values), row += sizeof values), ...);
  return row;
}

}  // namespace

struct AirborneScan::Line {
  std::uint64_t number;
  std::uint64_t strip;
  Vec3 sensor;
  double ahead;

  Ray ray(double slant) const { return {sensor, {ahead, slant, -1}}; }
};

struct AirborneScan::Echo {
  double depth;
  Class kind;
  bool ends_pulse;
};

/// The nearest things in the way of one pulse.
class AirborneScan::Pulse {
 public:
  explicit Pulse(const Random& own) : random(own) {}

  void add(const Echo& echo) {
    if (count_ == echoes_.size() && echoes_.back().depth <= echo.depth) return;
    count_ = std::min(count_ + 1, echoes_.size());
    std::size_t at = count_ - 1;
    for (; at > 0 && echoes_[at - 1].depth > echo.depth; --at) echoes_[at] = echoes_[at - 1];
    echoes_[at] = echo;
  }

  void pass(Class kind, const Passage& passage) {
    if (kind != Class::tree && kind != Class::shrub)
      return add({passage.enters, kind, kind == Class::building});
    if (passage.enters == passage.leaves) return add({passage.enters, kind, true});
    const double free_path = kind == Class::tree ? 1.4 : 0.5;
    for (double depth = passage.enters + free_path * random.wait(); depth < passage.leaves;) {
      const bool ends = random.chance(0.45);
      add({depth, kind, ends});
      if (ends) break;
      depth += dead_zone + free_path * random.wait();
    }
  }

  /// Drops what lies behind the end of the pulse, or too soon after another echo.
  void settle() {
    std::size_t kept = 1;
    bool ended = echoes_[0].ends_pulse;
    for (std::size_t at = 1; at < count_ && !ended; ++at) {
      ended = echoes_[at].ends_pulse;
      if (echoes_[at].depth >= echoes_[kept - 1].depth + dead_zone) echoes_[kept++] = echoes_[at];
    }
    count_ = kept;
  }

  std::span<const Echo> echoes() const { return std::span(echoes_).first(count_); }

  Random random;

 private:
  std::array<Echo, most_returns> echoes_{};
  std::size_t count_ = 0;
};

AirborneScan::AirborneScan(std::uint64_t count, std::uint64_t seed, double noise, double strays)
    : landscape_(seed), seed_(scramble(~seed)), noise_(noise), strays_(strays) {
  const auto points = static_cast<double>(std::max<std::uint64_t>(count, 1));
  const double width = std::sqrt(points / usual_density / 1.5);
  const double strips = std::ceil(width / widest_strip);
  strips_ = static_cast<std::uint64_t>(strips);
  strip_spacing_ = width / strips;
  const auto half = std::lround(std::atan(overlap * strip_spacing_ / 2 / altitude) / pulse_angle);
  for (auto pulse = -half; pulse <= half; ++pulse)
    slants_.push_back(std::tan(static_cast<double>(pulse) * pulse_angle));
  const double lines = points / strips / usual_returns / static_cast<double>(slants_.size());
  strip_lines_ = piece_lines * static_cast<std::uint64_t>(std::ceil(lines / piece_lines));
}

Schema AirborneScan::schema() {
  Schema schema;
  for (std::size_t axis = 0; axis < 3; ++axis)
    schema.add({{"xyz"[axis]}, ScalarType::int32, resolution, origin[axis]});
  schema.add({"intensity", ScalarType::uint16});
  for (const char* name : {"return_number", "number_of_returns", "classification"})
    schema.add({name, ScalarType::uint8});
  schema.add({"point_source_id", ScalarType::uint16});
  schema.add({"gps_time", ScalarType::float64});
  return schema;
}

Crs AirborneScan::crs() {
  return {
      R"(PROJCS["ETRS89 / UTM zone 32N",GEOGCS["ETRS89",DATUM["European_Terrestrial_Reference_System_1989",)"
      R"(SPHEROID["GRS 1980",6378137,298.257222101]],PRIMEM["Greenwich",0],)"
      R"(UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4258"]],PROJECTION["Transverse_Mercator"],)"
      R"(PARAMETER["latitude_of_origin",0],PARAMETER["central_meridian",9],)"
      R"(PARAMETER["scale_factor",0.9996],PARAMETER["false_easting",500000],PARAMETER["false_northing",0],)"
      R"(UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH],AUTHORITY["EPSG","25832"]])",
      "EPSG:25832"};
}

std::size_t AirborneScan::most_piece_rows() const {
  return piece_lines * slants_.size() * most_returns;
}

AirborneScan::Line AirborneScan::line(std::uint64_t number) const {
  const std::uint64_t strip = strips_ == 1 ? 0 : number / strip_lines_;
  const double heading = strip % 2 == 0 ? 1 : -1;
  const double flown =
      static_cast<double>(number - strip * strip_lines_) - static_cast<double>(strip_lines_) / 2;
  // The craft sways a little, so the pulses of one line do not repeat those of the last.
  const double sway = Random(seed_, static_cast<std::int64_t>(number), -1).uniform(-0.1, 0.1);
  const double y =
      (static_cast<double>(strip) - static_cast<double>(strips_ - 1) / 2) * strip_spacing_ + sway;
  return {number,
          strip,
          {heading * (flown * line_spacing - forward_slant * altitude), y, altitude},
          heading * forward_slant};
}

void AirborneScan::meet(const Line& line, const Solid& solid, const Box& bounds,
                        std::span<Pulse> pulses) const {
  const Box box{bounds.lo - line.sensor, bounds.hi - line.sensor};
  const double near = -box.hi.z;
  const double far = -box.lo.z;
  if (std::max(line.ahead * near, line.ahead * far) < box.lo.x) return;
  if (std::min(line.ahead * near, line.ahead * far) > box.hi.x) return;
  const auto first = std::ranges::lower_bound(slants_, std::min(box.lo.y / near, box.lo.y / far));
  const double last = std::max(box.hi.y / near, box.hi.y / far);
  for (auto slant = first; slant != slants_.end() && *slant <= last; ++slant) {
    const auto passage =
        std::visit([&](const auto& form) { return form.cross(line.ray(*slant)); }, solid.form);
    if (passage) pulses[slant - slants_.begin()].pass(solid.kind, *passage);
  }
}

std::byte* AirborneScan::record(const Line& line, std::span<Pulse> pulses, std::byte* rows) const {
  // Each pulse starts from where the last one met the ground. That leaves it a few centimetres off its
  // ray, and exactly on the surface.
  Vec3 ground{};
  const auto land = [&](const Ray& ray) {
    ground = ray.at(altitude - ground.z);
    ground.z = landscape_.ground(ground.x, ground.y);
  };
  for (int i = 0; i < 3; ++i) land(line.ray(slants_.front()));
  double flock_depth = 0;
  int flock_left = 0;
  for (std::size_t i = 0; i < pulses.size(); ++i) {
    const Ray ray = line.ray(slants_[i]);
    Pulse& pulse = pulses[i];
    Random& random = pulse.random;
    land(ray);
    pulse.add({altitude - ground.z, Class::ground, true});
    pulse.settle();
    if (flock_left == 0 && random.chance(strays_)) {
      if (random.chance(0.3)) {
        pulse.add({altitude - ground.z + random.uniform(3, 12), Class::low_stray, true});
      } else {
        flock_depth = pulse.echoes().front().depth - 5 - 12 * std::min(random.wait(), 3.0);
        flock_left = random.chance(0.1) ? 3 : 1;
      }
    }
    if (flock_left > 0) {
      --flock_left;
      pulse.add({flock_depth, Class::high_stray, false});
    }

    const double stretch = norm(ray.direction);
    const double lines_flown =
        static_cast<double>(line.number) + static_cast<double>(i) / static_cast<double>(pulses.size());
    const auto returns = static_cast<std::uint8_t>(pulse.echoes().size());
    std::uint8_t number = 0;
    for (const Echo& echo : pulse.echoes()) {
      const double range = echo.depth * stretch;
      Vec3 p = echo.kind == Class::ground ? ground : ray.at(echo.depth);
      p += ray.direction * (range_noise(range) * random.gaussian() / stretch);
      if (noise_ > 0) p += random.gaussians() * noise_;
      const double intensity = brightness(echo.kind) * random.uniform(0.85, 1.15) * (100 / range) / returns;
      rows = append(rows, steps(p.x), steps(p.y), steps(p.z),
                    static_cast<std::uint16_t>(std::min(intensity, 65535.0)), ++number, returns, echo.kind,
                    static_cast<std::uint16_t>(line.strip + 1), 1000 + lines_flown / lines_a_second);
    }
  }
  return rows;
}

std::size_t AirborneScan::scan(std::uint64_t piece, std::byte* rows) const {
  std::vector<Line> lines;
  Box swept;
  for (std::uint64_t i = 0; i < piece_lines; ++i) {
    const Line& next = lines.emplace_back(line(piece * piece_lines + i));
    for (const double slant : {slants_.front(), slants_.back()}) {
      for (const double z : {Landscape::lowest, Landscape::highest})
        swept.add(next.ray(slant).at(altitude - z));
    }
  }
  const std::vector<Solid> solids = landscape_.solids_near(swept);
  std::vector<Box> bounds(solids.size());
  std::ranges::transform(solids, bounds.begin(), [](const Solid& solid) {
    return std::visit([](const auto& form) { return form.bounds(); }, solid.form);
  });

  std::byte* end = rows;
  std::vector<Pulse> pulses;
  for (const Line& next : lines) {
    pulses.clear();
    for (std::size_t i = 0; i < slants_.size(); ++i)
      pulses.emplace_back(
          Random(seed_, static_cast<std::int64_t>(next.number), static_cast<std::int64_t>(i)));
    for (std::size_t i = 0; i < solids.size(); ++i) meet(next, solids[i], bounds[i], pulses);
    end = record(next, pulses, end);
  }
  static const std::size_t row_bytes = schema().row_bytes();
  return static_cast<std::size_t>(end - rows) / row_bytes;
}

}  // namespace pointsweep::synthetic
