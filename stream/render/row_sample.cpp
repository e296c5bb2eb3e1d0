#include "stream/render/row_sample.h"

#include <tuple>

#include "core/base/scalar.h"

namespace pointsweep::render {
namespace {

/// Keeps what lies within half the bulk's size of it. The bulk leaves out 1% at each end of each axis.
void drop_strays(std::vector<Vec3>& points) {
  Box bulk;
  std::vector<double> values(points.size());
  for (std::size_t axis = 0; axis < 3; ++axis) {
    std::ranges::transform(points, values.begin(), [&](const Vec3& p) { return p[axis]; });
    std::ranges::sort(values);
    bulk.lo[axis] = quantile(values, 0.01);
    bulk.hi[axis] = quantile(values, 0.99);
  }
  const Vec3 margin = bulk.extent() * 0.5;
  const Box reach{bulk.lo - margin, bulk.hi + margin};
  std::erase_if(points, [&](const Vec3& p) { return squared_gap(reach, {p, p}) > 0; });
}

}  // namespace

void read_field(const Field& field, const std::byte* rows, std::size_t row_bytes, std::span<double> values) {
  with_type(field.type, [&]<class T>(T) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] =
          static_cast<double>(load<T>(rows + i * row_bytes + field.position)) * field.scale + field.offset;
    }
  });
}

double quantile(std::span<const double> rising, double share) {
  return rising[std::lround(share * static_cast<double>(rising.size() - 1))];
}

RowSample::RowSample(const RowSource& cloud, Runtime& runtime)
    : schema_(cloud.schema()), rows_(runtime.charge("a sample of the points")) {
  const std::size_t row_bytes = schema_.row_bytes();
  const std::uint64_t runs = std::clamp<std::uint64_t>(2 * mebibyte / row_bytes, 2, 2048);
  const std::uint64_t run_rows = std::clamp<std::uint64_t>(2 * mebibyte / runs / row_bytes, 1, 8);
  rows_.resize(std::min(cloud.size(), runs * run_rows) * row_bytes);
  if (cloud.size() <= runs * run_rows) {
    if (!rows_.empty()) cloud.read(0, rows_);
    return;
  }
  for (std::uint64_t run = 0; run < runs; ++run) {
    const std::uint64_t first = run * (cloud.size() - run_rows) / (runs - 1);
    cloud.read(first, std::span(rows_).subspan(run * run_rows * row_bytes, run_rows * row_bytes));
    runtime.monitor.advance(0);
  }
}

std::vector<double> RowSample::column(const Field& field) const {
  std::vector<double> all(rows_.size() / schema_.row_bytes());
  read_field(field, rows_.data(), schema_.row_bytes(), all);
  return all;
}

std::vector<double> RowSample::values(const Field& field) const {
  std::vector<double> finite = column(field);
  std::erase_if(finite, [](double value) { return !std::isfinite(value); });
  std::ranges::sort(finite);
  return finite;
}

std::vector<Vec3> RowSample::positions() const {
  const auto x = column(*schema_.find("x"));
  const auto y = column(*schema_.find("y"));
  const auto z = column(*schema_.find("z"));
  std::vector<Vec3> points;
  for (std::size_t i = 0; i < x.size(); ++i) {
    // Sizes and their squares must stay finite too.
    if (const Vec3 p{x[i], y[i], z[i]}; dot(p, p) < 1e300) points.push_back(p);
  }
  std::ranges::sort(points, {}, [](const Vec3& p) { return std::tuple(p.x, p.y, p.z); });
  points.erase(std::unique(points.begin(), points.end()), points.end());
  if (!points.empty()) drop_strays(points);
  return points;
}

}  // namespace pointsweep::render
