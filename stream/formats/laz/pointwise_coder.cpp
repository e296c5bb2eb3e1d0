// Version 2 of the LAZ items POINT10, GPSTIME11, RGB12 and BYTE, with WAVEPACKET13.

#include "stream/formats/laz/field_models.h"
#include "stream/formats/laz/legacy_core.h"
#include "stream/formats/laz/point_coder.h"
#include "stream/formats/laz/wave_model.h"

namespace pointsweep::laz {
namespace {

/// The format's context for each number of returns (row) and return number (column).
constexpr std::array<std::array<std::uint8_t, 8>, 8> return_contexts{{{15, 14, 13, 12, 11, 10, 9, 8},
                                                                      {14, 0, 1, 3, 6, 10, 10, 9},
                                                                      {13, 1, 2, 4, 7, 11, 11, 10},
                                                                      {12, 3, 4, 5, 8, 12, 12, 11},
                                                                      {11, 6, 7, 8, 9, 13, 13, 12},
                                                                      {10, 10, 11, 12, 13, 14, 14, 13},
                                                                      {9, 10, 11, 12, 13, 14, 15, 14},
                                                                      {8, 9, 10, 11, 12, 13, 14, 15}}};

PositionModel::Context context_of(unsigned returns) {
  const unsigned number = returns & 7;
  const unsigned total = returns >> 3 & 7;
  return {return_contexts[total][number], std::max(total, number) - std::min(total, number),
          total == 1 ? 1U : 0U};
}

class CoreModel {
 public:
  static constexpr std::size_t most_bytes =
      5 * most_symbol_bytes + 2 * most_integer_bytes + PositionModel::most_bytes;

  void reset(const LegacyCore& first) {
    last_ = first;
    intensities_.fill(0);
    changes_.reset();
    returns_.reset();
    intensity_.reset();
    classification_.reset();
    scan_angle_.reset();
    user_data_.reset();
    source_.reset();
    position_.reset(0);
  }

  template <class Coder>
  const LegacyCore& code(Coder& coder, const LegacyCore& point) {
    const unsigned changes = coder.symbol(changes_, Coder::encodes ? changes_to(point) : 0);
    if ((changes & new_returns) != 0) code_after(coder, returns_, last_.returns, point.returns);
    const PositionModel::Context context = context_of(last_.returns);
    std::uint16_t& intensity = intensities_[context.steps];
    if ((changes & new_intensity) != 0) {
      intensity = intensity_.code(coder, std::min(context.steps, 3U), intensity, point.intensity);
    }
    last_.intensity = intensity;
    if ((changes & new_class) != 0) {
      code_after(coder, classification_, last_.classification, point.classification);
    }
    if ((changes & new_scan_angle) != 0) {
      last_.scan_angle =
          code_byte(coder, scan_angle_.at(last_.returns >> 6 & 1), last_.scan_angle, point.scan_angle);
    }
    if ((changes & new_user_data) != 0) code_after(coder, user_data_, last_.user_data, point.user_data);
    if ((changes & new_source) != 0) last_.source = source_.code(coder, 0, last_.source, point.source);
    last_.x = position_.code_x(coder, context, last_.x, point.x);
    last_.y = position_.code_y(coder, context, last_.y, point.y);
    last_.z = position_.code_z(coder, context, point.z);
    return last_;
  }

 private:
  static constexpr unsigned new_source = 1;
  static constexpr unsigned new_user_data = 2;
  static constexpr unsigned new_scan_angle = 4;
  static constexpr unsigned new_class = 8;
  static constexpr unsigned new_intensity = 16;
  static constexpr unsigned new_returns = 32;

  unsigned changes_to(const LegacyCore& point) const {
    return (point.source != last_.source ? new_source : 0) |
           (point.user_data != last_.user_data ? new_user_data : 0) |
           (point.scan_angle != last_.scan_angle ? new_scan_angle : 0) |
           (point.classification != last_.classification ? new_class : 0) |
           (point.intensity != intensities_[context_of(point.returns).steps] ? new_intensity : 0) |
           (point.returns != last_.returns ? new_returns : 0);
  }

  LegacyCore last_;
  std::array<std::uint16_t, 16> intensities_;
  SymbolModel<64> changes_;
  PositionModel position_;
  IntegerModel<std::uint16_t, 4> intensity_;
  IntegerModel<std::uint16_t, 1> source_;
  ModelSet<256, 2> scan_angle_;
  ModelSet<256, 256> returns_;
  ModelSet<256, 256> classification_;
  ModelSet<256, 256> user_data_;
};

struct Models {
  CoreModel core;
  TimeModel<true> time;
  ColorModel color;
  ColorModel::Value last_color;
  WaveModel wave;
  WaveModel::Value last_wave;
};

struct ExtraByte {
  SymbolModel<256> model;
  std::uint8_t last;
};

template <class Coder>
class PointwiseCoder final : public PointCoder<Coder> {
 public:
  using typename PointCoder<Coder>::Byte;

  PointwiseCoder(const RecordParts& parts, Charge charge)
      : parts_(parts), models_(1, charge), extras_(parts.extra_bytes, charge) {}

  void begin(const std::byte* first) override {
    Models& models = models_.front();
    models.core.reset(load<LegacyCore>(first));
    first += sizeof(LegacyCore);
    if (parts_.has_time) {
      models.time.reset(load<std::uint64_t>(first));
      first += sizeof(std::uint64_t);
    }
    if (parts_.has_color) {
      models.color.reset();
      models.last_color = load<ColorModel::Value>(first);
      first += sizeof(ColorModel::Value);
    }
    if (parts_.has_waveform) {
      models.wave.reset();
      models.last_wave = load<WaveModel::Value>(first);
      first += sizeof(WaveModel::Value);
    }
    for (ExtraByte& extra : extras_) {
      extra.model.reset();
      extra.last = load<std::uint8_t>(first++);
    }
  }

  [[gnu::flatten]] void code(std::span<Coder> layers, Byte* records, std::size_t count) override {
    Coder coder = std::move(layers.front());  // Where no store to a record can touch it.
    Models& models = models_.front();
    const bool has_time = parts_.has_time;
    const bool has_color = parts_.has_color;
    const bool has_waveform = parts_.has_waveform;
    for (Byte* at = records; count != 0; --count) {
      deliver(at, models.core.code(coder, given<LegacyCore>(at)));
      at += sizeof(LegacyCore);
      if (has_time) {
        deliver(at, models.time.code(coder, given<std::uint64_t>(at)));
        at += sizeof(std::uint64_t);
      }
      if (has_color) {
        models.color.code(coder, models.last_color, given<ColorModel::Value>(at));
        deliver(at, models.last_color);
        at += sizeof(ColorModel::Value);
      }
      if (has_waveform) {
        layers.front() = std::move(coder);  // This call is not inlined, so it must not see the local one.
        models.wave.code(layers.front(), models.last_wave, given<WaveModel::Value>(at));
        coder = std::move(layers.front());
        deliver(at, models.last_wave);
        at += sizeof(WaveModel::Value);
      }
      for (ExtraByte& extra : extras_) {
        extra.last = code_byte(coder, extra.model, extra.last, given<std::uint8_t>(at));
        deliver(at++, extra.last);
      }
    }
    layers.front() = std::move(coder);
  }

 private:
  RecordParts parts_;
  Buffer<Models> models_;
  Buffer<ExtraByte> extras_;
};

}  // namespace

CoderNeeds pointwise_needs(const RecordParts& parts) {
  return {{CoreModel::most_bytes + TimeModel<true>::most_bytes + ColorModel::most_bytes +
           WaveModel::most_bytes + parts.extra_bytes * most_symbol_bytes},
          sizeof(Models) + parts.extra_bytes * sizeof(ExtraByte)};
}

template <class Coder>
std::unique_ptr<PointCoder<Coder>> make_pointwise_coder(const RecordParts& parts, Charge charge) {
  return std::make_unique<PointwiseCoder<Coder>>(parts, charge);
}

template std::unique_ptr<PointCoder<Encoder>> make_pointwise_coder(const RecordParts&, Charge);
template std::unique_ptr<PointCoder<Decoder>> make_pointwise_coder(const RecordParts&, Charge);

}  // namespace pointsweep::laz
