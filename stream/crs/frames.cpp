#include "stream/crs/frames.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <mutex>
#include <numbers>
#include <optional>
#include <vector>

#include "pointsweep/error.h"
#include "stream/crs/converter.h"

namespace pointsweep {
namespace {

class ScaledHeights final : public WorkingFrame {
 public:
  explicit ScaledHeights(double factor) : factor_(factor) {}

  void enter(std::span<Vec3> points) const override {
    for (Vec3& point : points) point.z *= factor_;
  }
  void leave(std::span<Vec3> points, std::span<const Vec3> /*near*/) const override {
    for (Vec3& point : points) point.z /= factor_;
  }

 private:
  double factor_;
};

constexpr double radians_per_degree = std::numbers::pi / 180;

// No flat frame suits the whole earth, so it is cut into fixed zones. Their seams keep off the round
// meridians, along which tiles are cut, and off the date line.
constexpr int zone_count = 60;
constexpr double zone_degrees = 360.0 / zone_count;
constexpr double first_seam = 2.5;
/// Zones are joined if both have points within this of their seam: 10 km, in degrees of a great circle.
constexpr double seam_margin = 0.09;
/// Sets the frames of different zones side by side, farther apart than their points can reach.
constexpr double metres_per_zone = 1e6;

/// How many zones a longitude lies east of the first seam, from 0 to below their count.
double zones_east(double longitude) {
  const double zones = (longitude - first_seam) / zone_degrees;
  return std::min(zones - zone_count * std::floor(zones / zone_count), zone_count - 1e-9);
}

/// What the points of one zone are like.
struct ZoneSurvey {
  void add(const ZoneSurvey& other) {
    widest = std::max(widest, other.widest);
    touches_west |= other.touches_west;
    touches_east |= other.touches_east;
  }
  bool is_empty() const { return widest < 0; }

  double widest = -1;  ///< The greatest cosine of a latitude.
  bool touches_west = false;
  bool touches_east = false;
};

/// Transverse Mercator, which keeps angles, about the middle of each zone or of each run of joined zones.
class Zones final : public WorkingFrame {
 public:
  Zones(Units units, Runtime& runtime) : units_(std::move(units)), runtime_(runtime) {}

  bool needs_survey() const override { return true; }
  bool is_turned() const override { return true; }

  void survey(std::span<const Vec3> stored) override {
    std::array<ZoneSurvey, zone_count> zones;
    std::uint64_t points = 0;
    std::uint64_t invalid = 0;
    for (const Vec3& point : stored) {
      if (!is_finite(point)) continue;
      ++points;
      const Vec3 place = in_degrees(point);
      if (!is_valid(place)) {
        ++invalid;
        continue;
      }
      const double east = zones_east(place.x);
      const double cosine = std::cos(place.y * radians_per_degree);
      const double within = (east - std::floor(east)) * zone_degrees;
      zones[static_cast<std::size_t>(east)].add(
          {cosine, within * cosine < seam_margin, (zone_degrees - within) * cosine < seam_margin});
    }
    const std::lock_guard lock(mutex_);
    for (std::size_t zone = 0; zone < zones.size(); ++zone) zones_[zone].add(zones[zone]);
    points_ += points;
    invalid_ += invalid;
  }

  void settle() override {
    if (invalid_ > points_ / 2) {
      runtime_.monitor.warn(
          "the CRS says that x and y are longitude and latitude, but they are too large for that; they are "
          "taken as lengths in the unit of z");
      return;
    }
    if (invalid_ > 0) {
      throw InputError(
          fmt::format("the CRS says that x and y are longitude and latitude, but {} points have a latitude "
                      "beyond 90 degrees "
                      "or a longitude beyond 360; remove them first with crop, or if the CRS is wrong, name "
                      "the right one "
                      "with reproject:from=CRS,to=CRS",
                      invalid_));
    }
    join_zones();
    std::vector<std::string> pipelines;
    for (const double middle : middles_) {
      pipelines.push_back(fmt::format("+proj=tmerc +algo=poder_engsager +lon_0={} +x_0={} +a={} +b={}",
                                      std::remainder(meridian_of(middle), 360), offset_of(middle),
                                      units_.semi_major, units_.semi_minor));
    }
    if (!pipelines.empty()) converter_.emplace(std::move(pipelines), runtime_);
  }

  void enter(std::span<Vec3> points) const override {
    if (!converter_) return;
    Converter::Lease lease(*converter_);
    for (Vec3& point : points) {
      const Vec3 place = in_degrees(point);
      const Vec3 flat =
          is_valid(place) ? lease.forward(run_at(place), place * radians_per_degree) : Vec3{NAN, NAN, 0};
      point = {flat.x, flat.y, point.z * units_.vertical.size};
    }
  }

  void leave(std::span<Vec3> points, std::span<const Vec3> near) const override {
    if (!converter_) return;
    Converter::Lease lease(*converter_);
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Vec3 old = in_degrees(near[i]);
      Vec3 place = lease.backward(run_at(old), points[i]) / radians_per_degree;
      place.x += 360 * std::round((old.x - place.x) / 360);
      points[i] = {place.x / units_.horizontal.size, place.y / units_.horizontal.size,
                   points[i].z / units_.vertical.size};
    }
  }

  /// The convergence of the meridians on a sphere, which within a zone is the ellipsoid's to 1e-6.
  double heading(const Vec3& stored) const override {
    if (!converter_) return 0;
    const Vec3 place = in_degrees(stored);
    const double east = (place.x - meridian_of(middles_[run_at(place)])) * radians_per_degree;
    return -std::atan2(std::sin(east) * std::sin(place.y * radians_per_degree), std::cos(east));
  }

 private:
  static bool is_valid(const Vec3& place) { return std::abs(place.x) <= 360 && std::abs(place.y) <= 90; }
  static double meridian_of(double zones) { return first_seam + zones * zone_degrees; }
  /// Nearest to 0 around Greenwich, so that the seam of the numbering is in the Pacific.
  static double offset_of(double zones) { return std::remainder(zones, zone_count) * metres_per_zone; }

  Vec3 in_degrees(const Vec3& point) const {
    return {point.x * units_.horizontal.size, point.y * units_.horizontal.size, 0};
  }
  std::size_t run_at(const Vec3& place) const {
    return run_of_[static_cast<std::size_t>(zones_east(place.x))];
  }
  const ZoneSurvey& zone(int number) const { return zones_[static_cast<std::size_t>(number % zone_count)]; }
  bool joins_next(int number) const { return zone(number).touches_east && zone(number + 1).touches_west; }

  void join_zones() {
    int start = 0;
    while (start < zone_count && joins_next(start + zone_count - 1)) ++start;
    std::array<int, zone_count> gaps;
    gaps.fill(zone_count);
    for (int first = start, last = start; first < start + zone_count; first = ++last) {
      if (zone(first).is_empty()) continue;
      while (last + 1 < start + zone_count && joins_next(last)) ++last;
      // An empty zone, in which a scanner may stand, takes the frame of the nearest points.
      for (int other = first; other < first + zone_count; ++other) {
        const int gap = std::min(std::max(other - last, 0), first + zone_count - other);
        const auto at = static_cast<std::size_t>(other % zone_count);
        if (gap >= gaps[at]) continue;
        gaps[at] = gap;
        run_of_[at] = middles_.size();
      }
      middles_.push_back(std::fmod((first + last + 1) / 2.0, zone_count));
      check_distortion(first, last);
    }
  }

  void check_distortion(int first, int last) const {
    double sine = 0;  // Of the greatest angle between a point and the plane of the central meridian.
    for (int number = first; number <= last; ++number) {
      const double degrees = (std::abs(number - (first + last) / 2.0) + 0.5) * zone_degrees;
      sine = std::max(sine, zone(number).widest * std::sin(std::min(degrees, 90.0) * radians_per_degree));
    }
    const std::string span = fmt::format("the cloud spans about {} degrees of longitude without a gap",
                                         (last - first + 1) * zone_degrees);
    if (sine > 0.7)
      throw InputError(span + ", too many for one flat frame; begin with reproject:to=EPSG:4978");
    if (const double stretch = 1 / std::sqrt(1 - sine * sine) - 1; stretch > 0.01)
      runtime_.monitor.warn(
          fmt::format("{}, so lengths at its sides are off by up to {:.0f}%", span, 100 * stretch));
  }

  Units units_;
  Runtime& runtime_;
  std::mutex mutex_;
  std::array<ZoneSurvey, zone_count> zones_;
  std::uint64_t points_ = 0;
  std::uint64_t invalid_ = 0;
  std::vector<double> middles_;  // Of each run, in zones east of the first seam.
  std::array<std::size_t, zone_count> run_of_{};
  std::optional<Converter> converter_;  // Empty if the coordinates are taken as they are.
};

}  // namespace

std::shared_ptr<WorkingFrame> frame_for(const Units& units, Runtime& runtime) {
  if (units.are_uniform()) return nullptr;
  if (units.is_geographic) return std::make_shared<Zones>(units, runtime);
  return std::make_shared<ScaledHeights>(units.vertical.size / units.horizontal.size);
}

}  // namespace pointsweep
