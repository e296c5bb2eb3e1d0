#include "stream/raster/geotiff_file.h"

#include <fmt/core.h>
#include <tiffio.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdarg>
#include <cstdio>
#include <exception>
#include <limits>
#include <list>
#include <memory>
#include <string>

#include "pointsweep/error.h"

namespace pointsweep::raster {
namespace {

using grid::tile_side;

constexpr const char* purpose = "writing a GeoTIFF";
constexpr std::uint32_t pixel_scale_tag = 33550;
constexpr std::uint32_t tie_point_tag = 33922;
constexpr std::uint32_t no_data_tag = 42113;  // GDAL's.

/// Compresses tiles, which libtiff would do on one thread.
class Packer {
 public:
  explicit Packer(Runtime& runtime)
      : state_(runtime.memory, 320 * kibibyte, purpose),

        planes_(grid::tile_cells * sizeof(float), runtime.charge(purpose)),
        packed_(runtime.charge(purpose)) {}

  /// With the floating-point predictor of TIFF Technical Note 3: each row is split into planes of bytes, the
  /// highest first, and then differenced.
  const Buffer<std::byte>& pack(std::span<const float> tile) {
    for (std::size_t row = 0; row < tile.size(); row += tile_side) {
      std::uint8_t* to = &planes_[row * sizeof(float)];
      std::uint8_t before = 0;
      for (int shift = 24; shift >= 0; shift -= 8) {
        for (const float value : tile.subspan(row, tile_side)) {
          const auto byte = static_cast<std::uint8_t>(std::bit_cast<std::uint32_t>(value) >> shift);
          *to++ = static_cast<std::uint8_t>(byte - before);
          before = byte;
        }
      }
    }
    uLongf size = compressBound(planes_.size());
    packed_.resize(size);
    if (compress2(reinterpret_cast<Bytef*>(packed_.data()), &size, planes_.data(), planes_.size(), 3) != Z_OK)
      throw std::bad_alloc();
    packed_.resize(size);
    return packed_;
  }

 private:
  Reservation state_;  // For zlib.

  Buffer<std::uint8_t> planes_;
  Buffer<std::byte> packed_;
};

/// libtiff on a scratch file: it reads back what it wrote, which an output does not allow.
class Tiff {
 public:
  Tiff(bool is_big, const std::string& name, Runtime& runtime)
      : name_(name), file_(File::scratch(runtime.scratch_folder)) {
    const std::unique_ptr<TIFFOpenOptions, void (*)(TIFFOpenOptions*)> options(TIFFOpenOptionsAlloc(),
                                                                               TIFFOpenOptionsFree);
    if (!options) throw std::bad_alloc();
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), note, this);
    TIFFOpenOptionsSetWarningHandlerExtR(options.get(), note, this);
    tiff_.reset(TIFFClientOpenExt(
        name.c_str(), is_big ? "wl8" : "wl", this, read, write, seek, [](thandle_t) { return 0; },
        [](thandle_t self) { return static_cast<Tiff*>(self)->size_; }, nullptr, nullptr, options.get()));
    check(tiff_ != nullptr);
  }

  template <class... Values>
  void set(std::uint32_t tag, Values... values) {
    check(TIFFSetField(tiff_.get(), tag, values...) == 1);
  }

  /// For the tags that libtiff does not know. One without values is left out.
  template <class Values>
  void set_own(std::uint32_t tag, TIFFDataType type, const Values& values) {
    if (values.empty()) return;
    static std::array<char, 8> label{"private"};
    const bool has_count = type != TIFF_ASCII;
    const TIFFFieldInfo field{tag, TIFF_VARIABLE, TIFF_VARIABLE, type, FIELD_CUSTOM,
                              1,   has_count,     label.data()};
    // Another library in the process may have declared the tag already, and differently.
    check(TIFFMergeFieldInfo(tiff_.get(), &field, 1) == 0);
    if (TIFFFieldPassCount(TIFFFieldWithTag(tiff_.get(), tag)) != 0) {
      set(tag, static_cast<int>(values.size() + (has_count ? 0 : 1)), values.data());
    } else {
      set(tag, values.data());
    }
  }

  void write_tile(std::uint32_t number, Buffer<std::byte>& bytes) {
    check(TIFFWriteRawTile(tiff_.get(), number, bytes.data(), static_cast<tmsize_t>(bytes.size())) >= 0);
  }
  void end_image() { check(TIFFWriteDirectory(tiff_.get()) == 1); }

  void copy_to(OutputFile& output, Runtime& runtime) {
    tiff_.reset();
    check(true);
    Buffer<std::byte> block(mebibyte, runtime.charge(purpose));
    for (std::uint64_t at = 0; at < size_; at += block.size()) {
      output.write(std::span(block).first(file_.read_at(at, block)));
      runtime.monitor.advance(0);
    }
  }

 private:
  void check(bool succeeded) const {
    if (failure_) std::rethrow_exception(failure_);
    if (!succeeded) throw ResourceError(fmt::format("cannot write {}: {}", name_, complaint_.data()));
  }

  /// No exception may pass through libtiff.
  template <class Transfer>
  tmsize_t attempt(const Transfer& transfer) noexcept {
    try {
      const std::size_t bytes = transfer();
      position_ += bytes;
      if (bytes > 0) size_ = std::max(size_, position_);
      return static_cast<tmsize_t>(bytes);
    } catch (...) {
      if (!failure_) failure_ = std::current_exception();
      return -1;
    }
  }
  static tmsize_t read(thandle_t handle, void* bytes, tmsize_t count) {
    Tiff& self = *static_cast<Tiff*>(handle);
    return self.attempt(
        [&] { return self.file_.read_at(self.position_, std::span(static_cast<std::byte*>(bytes), count)); });
  }
  static tmsize_t write(thandle_t handle, void* bytes, tmsize_t count) {
    Tiff& self = *static_cast<Tiff*>(handle);
    return self.attempt([&] {
      self.file_.write_at(self.position_, std::span(static_cast<const std::byte*>(bytes), count));
      return static_cast<std::size_t>(count);
    });
  }
  static toff_t seek(thandle_t handle, toff_t offset, int whence) {
    Tiff& self = *static_cast<Tiff*>(handle);
    return self.position_ = offset + (whence == SEEK_SET   ? 0
                                      : whence == SEEK_CUR ? self.position_
                                                           : self.size_);
  }
  static int note(TIFF*, void* handle, const char*, const char* format, va_list values) {
    auto& complaint = static_cast<Tiff*>(handle)->complaint_;
    std::vsnprintf(complaint.data(), complaint.size(), format, values);
    return 1;
  }

  std::string name_;
  File file_;
  toff_t position_ = 0;
  toff_t size_ = 0;
  std::array<char, 200> complaint_{};
  std::exception_ptr failure_;
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_{nullptr, TIFFClose};
};

/// The raster and its overviews, as layers whose tiles are compressed.
std::list<Layer> pack_pyramid(std::unique_ptr<Layer> layer, Runtime& runtime) {
  std::list<Layer> pyramid;
  for (;; layer = layer->halved(runtime)) {
    Layer& packed = pyramid.emplace_back(layer->width, layer->height, runtime);
    grid::for_each_tile("compress", layer->tiles.size(), 2 * mebibyte, runtime, [&] {
      return [&, packer = std::make_shared<Packer>(runtime),
              tile = Buffer<float>(runtime.charge(purpose))](std::size_t number) mutable {
        const grid::TileKey key = layer->tiles.key(number);
        layer->tiles.read(key, tile);
        packed.tiles.put(key, packer->pack(tile));
      };
    });
    packed.tiles.close();
    if (std::max(layer->width, layer->height) <= tile_side) return pyramid;
  }
}

std::uint64_t tile_count(const Layer& layer) {
  return std::uint64_t{1} * layer.tiles_across() * layer.tiles_down();
}

std::uint64_t most_bytes(const std::list<Layer>& pyramid, std::size_t blank_bytes) {
  std::uint64_t bytes = mebibyte;  // For the tags.
  for (const Layer& layer : pyramid) {
    bytes += 16 * tile_count(layer) + blank_bytes * (tile_count(layer) - layer.tiles.size());
    for (std::size_t i = 0; i < layer.tiles.size(); ++i) bytes += layer.tiles.bytes(i);
  }
  return bytes;
}

void describe(Tiff& tiff, const Layer& layer) {
  tiff.set(TIFFTAG_IMAGEWIDTH, static_cast<std::uint32_t>(layer.width));
  tiff.set(TIFFTAG_IMAGELENGTH, static_cast<std::uint32_t>(layer.height));
  tiff.set(TIFFTAG_TILEWIDTH, tile_side);
  tiff.set(TIFFTAG_TILELENGTH, tile_side);
  tiff.set(TIFFTAG_SAMPLESPERPIXEL, 1);
  tiff.set(TIFFTAG_BITSPERSAMPLE, 32);
  tiff.set(TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_IEEEFP);
  tiff.set(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  tiff.set(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
  tiff.set(TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE);
  tiff.set(TIFFTAG_PREDICTOR, PREDICTOR_FLOATINGPOINT);
  tiff.set_own(no_data_tag, TIFF_ASCII, std::string("nan"));
}

void locate(Tiff& tiff, const Extent& extent, double cell, GeoKeys keys) {
  const double left = static_cast<double>(extent.left) * cell;
  const double top = static_cast<double>(extent.top) * cell;
  tiff.set_own(pixel_scale_tag, TIFF_DOUBLE, std::array{cell, cell, 0.0});
  tiff.set_own(tie_point_tag, TIFF_DOUBLE, std::array{0.0, 0.0, 0.0, left, top, 0.0});
  if (keys.values.empty()) return;
  constexpr std::uint16_t pixel_is_area = 1;
  keys.values[geo_key::raster_type] = pixel_is_area;
  const GeoTags tags = keys.tags();
  tiff.set_own(GeoTags::directory_tag, TIFF_SHORT, tags.directory);
  tiff.set_own(GeoTags::numbers_tag, TIFF_DOUBLE, tags.numbers);
  tiff.set_own(GeoTags::text_tag, TIFF_ASCII, tags.text);
}

}  // namespace

void write_geotiff(Raster raster, double cell, const GeoKeys& keys, OutputFile& output, Runtime& runtime,
                   std::uint64_t largest_classic) {
  // libtiff holds an offset and a size for each tile, and a copy of one of those while it writes them.
  const Reservation tables(runtime.memory, 24 * tile_count(*raster.layer), "the list of the raster's tiles");

  std::list<Layer> pyramid = pack_pyramid(std::move(raster.layer), runtime);
  Buffer<std::byte> blank = Packer(runtime).pack(
      Buffer<float>(grid::tile_cells, std::numeric_limits<float>::quiet_NaN(), runtime.charge(purpose)));
  Tiff tiff(most_bytes(pyramid, blank.size()) > largest_classic, output.name(), runtime);
  Buffer<std::byte> tile(runtime.charge(purpose));
  for (Layer& layer : pyramid) {
    describe(tiff, layer);
    if (&layer == &pyramid.front()) {
      locate(tiff, raster.extent, cell, keys);
    } else {
      tiff.set(TIFFTAG_SUBFILETYPE, FILETYPE_REDUCEDIMAGE);
    }
    std::uint32_t number = 0;
    for (std::int32_t y = 0; y < layer.tiles_down(); ++y) {
      for (std::int32_t x = 0; x < layer.tiles_across(); ++x) {
        layer.tiles.read({y, x}, tile);
        tiff.write_tile(number++, tile.empty() ? blank : tile);
        runtime.monitor.advance(0);
      }
    }
    tiff.end_image();
    layer.tiles.clear();
  }
  tiff.copy_to(output, runtime);
}

}  // namespace pointsweep::raster
