#include "stream/raster/relief.h"

#include <fmt/core.h>
#include <png.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "pointsweep/error.h"
#include "pointsweep/geometry.h"

namespace pointsweep::raster {
namespace {

using grid::tile_side;

constexpr const char* purpose = "a shaded picture";
constexpr std::int64_t longest_side = 8192;
constexpr float no_data = std::numeric_limits<float>::quiet_NaN();

/// Colours for the central 98% of a layer's values, judged by a sample.
class Tints {
 public:
  Tints(const Layer& layer, Charge charge) {
    Buffer<float> sample(charge);
    Buffer<float> tile(charge);
    std::size_t seen = 0;
    const std::size_t stride = layer.tiles.size() | 1;
    for (std::size_t i = 0; i < layer.tiles.size(); ++i) {
      layer.tiles.read(layer.tiles.key(i), tile);
      for (const float value : tile) {
        if (std::isfinite(value) && seen++ % stride == 0) sample.push_back(value);
      }
    }
    if (sample.empty()) return;
    std::ranges::sort(sample);
    low_ = sample[sample.size() / 100];
    range_ = sample[sample.size() - 1 - sample.size() / 100] - low_;
  }

  Vec3 at(double value) const {
    static constexpr std::array<Vec3, 4> stops{
        {{104, 150, 124}, {186, 200, 140}, {226, 196, 150}, {255, 250, 242}}};
    const double place =
        (range_ > 0 ? std::clamp((value - low_) / range_, 0.0, 1.0) : 0.5) * (stops.size() - 1);
    const std::size_t first = std::min(static_cast<std::size_t>(place), stops.size() - 2);
    return stops[first] + (stops[first + 1] - stops[first]) * (place - static_cast<double>(first));
  }

 private:
  double low_ = 0;
  double range_ = 0;
};

/// Yields a layer's rows from the top, with a cell of no data at each end, and then rows of no data.
class Rows {
 public:
  Rows(const Layer& layer, Charge charge)
      : layer_(layer), band_(layer.tiles_across(), Buffer<float>(charge), charge) {}

  void next(Buffer<float>& row) {
    row.assign(band_.size() * tile_side + 2, no_data);
    for (std::int32_t x = 0; x < layer_.tiles_across(); ++x) {
      if (number_ % tile_side == 0) layer_.tiles.read({number_ / tile_side, x}, band_[x]);
      if (!band_[x].empty())
        std::copy_n(&band_[x][number_ % tile_side * tile_side], tile_side, &row[1 + x * tile_side]);
    }
    ++number_;
  }

 private:
  const Layer& layer_;
  Buffer<Buffer<float>> band_;
  std::int32_t number_ = 0;
};

/// The change for each cell, from the neighbours that have data.
double difference(double before, double here, double after) {
  if (!std::isfinite(before)) return std::isfinite(after) ? after - here : 0;
  return std::isfinite(after) ? (after - before) / 2 : here - before;
}

/// Lambert's law for a sun 45 degrees high in the north-west, and some light from everywhere.
double brightness(double east, double north) {
  const Vec3 normal{-east, -north, 1};
  return 0.25 +
         0.75 * std::clamp(dot(normal, Vec3{-0.5, 0.5, std::sqrt(0.5)}) / norm(normal) / 0.85, 0.0, 1.0);
}

/// Streams rows of red, green, blue and alpha. libpng's callbacks leave by an exception.
class PngWriter {
 public:
  PngWriter(const Layer& layer, OutputFile& output) {
    state_.png = png_create_write_struct(PNG_LIBPNG_VER_STRING, &output, fail, nullptr);
    state_.info = png_create_info_struct(state_.png);
    if (state_.info == nullptr) throw std::bad_alloc();
    png_set_write_fn(state_.png, &output, put, [](png_structp) {});
    png_set_compression_buffer_size(state_.png, 256 * kibibyte);
    png_set_compression_level(state_.png, 3);
    png_set_IHDR(state_.png, state_.info, static_cast<png_uint_32>(layer.width),
                 static_cast<png_uint_32>(layer.height), 8, PNG_COLOR_TYPE_RGBA, PNG_INTERLACE_NONE,
                 PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_write_info(state_.png, state_.info);
  }

  void write(const Buffer<std::uint8_t>& row) const { png_write_row(state_.png, row.data()); }
  void finish() const { png_write_end(state_.png, nullptr); }

 private:
  struct State {
    ~State() { png_destroy_write_struct(&png, &info); }
    png_structp png = nullptr;
    png_infop info = nullptr;
  };

  static void put(png_structp png, png_bytep bytes, std::size_t count) {
    static_cast<OutputFile*>(png_get_io_ptr(png))->write(std::as_bytes(std::span(bytes, count)));
  }
  [[noreturn]] static void fail(png_structp png, png_const_charp cause) {
    throw ResourceError(
        fmt::format("cannot write {}: {}", static_cast<OutputFile*>(png_get_error_ptr(png))->name(), cause));
  }

  State state_;
};

}  // namespace

void write_relief(std::unique_ptr<Layer> layer, Steepness steepness, OutputFile& output, Runtime& runtime) {
  int cells = 1;
  for (; std::max(layer->width, layer->height) > longest_side; cells *= 2) layer = layer->halved(runtime);
  if (cells > 1)
    runtime.monitor.notice(fmt::format("{}: a pixel stands for {} x {} cells", output.name(), cells, cells));
  const std::uint64_t points = runtime.monitor.report().points_in;
  runtime.monitor.begin_phase("write", points);
  const Charge charge = runtime.charge(purpose);
  const Reservation encoder(runtime.memory, mebibyte, purpose);
  const Tints tints(*layer, charge);
  const PngWriter png(*layer, output);
  Rows rows(*layer, charge);
  Buffer<float> above(charge);
  Buffer<float> row(layer->width + 2, no_data, charge);
  Buffer<float> below(charge);
  Buffer<std::uint8_t> pixels(charge);
  rows.next(below);
  for (std::int64_t y = 0; y < layer->height; ++y) {
    above.swap(row);
    row.swap(below);
    rows.next(below);
    pixels.assign(4 * layer->width, 0);
    for (std::int64_t x = 1; x <= layer->width; ++x) {
      if (!std::isfinite(row[x])) continue;
      const Vec3 color =
          tints.at(row[x]) * brightness(difference(row[x - 1], row[x], row[x + 1]) * steepness.east / cells,
                                        difference(below[x], row[x], above[x]) * steepness.north / cells);
      std::uint8_t* pixel = &pixels[4 * (x - 1)];
      for (std::size_t channel = 0; channel < 3; ++channel)
        pixel[channel] = static_cast<std::uint8_t>(color[channel]);
      pixel[3] = 255;
    }
    png.write(pixels);
    runtime.monitor.advance(points * (y + 1) / layer->height - points * y / layer->height);
  }
  png.finish();
}

}  // namespace pointsweep::raster
