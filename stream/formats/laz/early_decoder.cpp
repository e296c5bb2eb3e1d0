// Version 1 of the LAZ items POINT10, GPSTIME11, RGB12 and BYTE, as LASzip 1 wrote them. They are only read.

#include <algorithm>
#include <array>

#include "stream/formats/laz/legacy_core.h"
#include "stream/formats/laz/point_coder.h"
#include "stream/formats/laz/wave_model.h"

namespace pointsweep::laz {
namespace {

/// The latest three steps along an axis, whose median predicts the next.
class RecentSteps {
 public:
  template <class Model>
  std::uint32_t decode(Decoder& decoder, Model& model, unsigned context) {
    const auto [a, b, c] = steps_;
    const std::int32_t median = std::clamp(c, std::min(a, b), std::max(a, b));
    const std::uint32_t step = model.code(decoder, context, static_cast<std::uint32_t>(median), 0);
    steps_ = {b, c, static_cast<std::int32_t>(step)};
    return step;
  }

 private:
  std::array<std::int32_t, 3> steps_{};
};

class EarlyCoreModel {
 public:
  void reset() {
    x_steps_ = y_steps_ = {};
    const auto reset_all = [](auto&... models) { (models.reset(), ...); };
    reset_all(x_, y_, z_, changes_, intensity_, returns_, classification_, scan_angle_, user_data_, source_);
  }

  void decode(Decoder& decoder, LegacyCore& last) {
    last.x += x_steps_.decode(decoder, x_, 0);
    last.y += y_steps_.decode(decoder, y_, std::min(x_.width(), widest));
    const unsigned width = (x_.width() + y_.width()) / 2;
    last.z = z_.code(decoder, std::min(width, widest), last.z, 0);
    const unsigned changes = decoder.symbol(changes_, 0);
    const auto changed = [changes](unsigned bit) { return (changes >> bit & 1) != 0; };
    if (changed(5)) last.intensity = intensity_.code(decoder, 0, last.intensity, 0);
    if (changed(4)) code_after(decoder, returns_, last.returns, 0);
    if (changed(3)) code_after(decoder, classification_, last.classification, 0);
    if (changed(2)) last.scan_angle = scan_angle_.code(decoder, width < 3 ? 1 : 0, last.scan_angle, 0);
    if (changed(1)) code_after(decoder, user_data_, last.user_data, 0);
    if (changed(0)) last.source = source_.code(decoder, 0, last.source, 0);
  }

 private:
  static constexpr unsigned widest = 19;

  RecentSteps x_steps_;
  RecentSteps y_steps_;
  IntegerModel<std::uint32_t, 1> x_;
  IntegerModel<std::uint32_t, widest + 1> y_;
  IntegerModel<std::uint32_t, widest + 1> z_;
  SymbolModel<64> changes_;
  IntegerModel<std::uint16_t, 1> intensity_;
  IntegerModel<std::uint8_t, 2> scan_angle_;
  IntegerModel<std::uint16_t, 1> source_;
  ModelSet<256, 256> returns_;
  ModelSet<256, 256> classification_;
  ModelSet<256, 256> user_data_;
};

/// One sequence of times, whose steps are multiples of the usual one.
class EarlyTimeModel {
 public:
  void reset() {
    usual_ = misses_ = 0;
    opening_.reset();
    multiple_.reset();
    steps_.reset();
  }

  void decode(Decoder& decoder, std::uint64_t& time) {
    const bool opening = usual_ == 0;
    const unsigned symbol = opening ? decoder.symbol(opening_, 0) : decoder.symbol(multiple_, 0);
    if (symbol == (opening ? 0 : largest_factor + 2)) return;
    if (symbol == (opening ? 2 : largest_factor + 1)) {
      time = code_long(decoder, 0);
      return;
    }
    if (opening) usual_ = steps_.code(decoder, 0, 0, 0);
    time += static_cast<std::uint64_t>(static_cast<std::int32_t>(opening ? usual_ : step(decoder, symbol)));
  }

 private:
  static constexpr unsigned largest_factor = 509;

  std::uint32_t step(Decoder& decoder, unsigned factor) {
    const unsigned context = factor == 0 ? 2 : factor == 1 ? 1 : factor < 10 ? 3 : factor < 50 ? 4 : 5;
    const auto quarter = static_cast<std::uint32_t>(static_cast<std::int32_t>(usual_) / 4);
    const std::uint32_t found = steps_.code(decoder, context, factor == 0 ? quarter : factor * usual_, 0);
    if (factor == 1 || (factor % largest_factor == 0 && ++misses_ > 3)) {
      usual_ = found;
      misses_ = 0;
    }
    return found;
  }

  std::uint32_t usual_;
  unsigned misses_;  // Steps far from any multiple since `usual_` was set.
  SymbolModel<3> opening_;
  SymbolModel<largest_factor + 3> multiple_;
  IntegerModel<std::uint32_t, 6> steps_;
};

constexpr std::size_t color_bytes = 6;

struct EarlyModels {
  EarlyCoreModel core;
  EarlyTimeModel time;
  SymbolModel<1U << color_bytes> color_changes;
  IntegerModel<std::uint8_t, color_bytes> color;
  WaveModel wave;
  IntegerModel<std::uint8_t, most_extra_bytes> extras;
};

class EarlyDecoder final : public PointCoder<Decoder> {
 public:
  EarlyDecoder(const RecordParts& parts, Charge charge)
      : parts_(parts), models_(1, charge), last_(parts.record_bytes, charge) {}

  void begin(const std::byte* first) override {
    std::copy_n(first, last_.size(), last_.data());
    auto& [core, time, color_changes, color, wave, extras] = models_.front();
    const auto reset_all = [](auto&... models) { (models.reset(), ...); };
    reset_all(core, time, color_changes, color, wave, extras);
  }

  void code(std::span<Decoder> layers, std::byte* records, std::size_t count) override {
    for (; count != 0; --count) {
      advance(layers.front());
      records = std::ranges::copy(last_, records).out;
    }
  }

 private:
  /// Turns `last_` into the next record.
  void advance(Decoder& decoder) {
    EarlyModels& models = models_.front();
    std::byte* at = last_.data();
    const auto update = [&at]<class Value>(Value, auto change) {
      auto value = load<Value>(at);
      change(value);
      store(std::exchange(at, at + sizeof value), value);
    };
    update(LegacyCore{}, [&](LegacyCore& core) { models.core.decode(decoder, core); });
    if (parts_.has_time) {
      update(std::uint64_t{}, [&](std::uint64_t& time) { models.time.decode(decoder, time); });
    }
    if (parts_.has_color) {
      const unsigned changes = decoder.symbol(models.color_changes, 0);
      for (std::size_t byte = 0; byte < color_bytes; ++byte) {
        update(std::uint8_t{}, [&](std::uint8_t& value) {
          if ((changes >> byte & 1) != 0) value = models.color.code(decoder, byte, value, 0);
        });
      }
    }
    if (parts_.has_waveform) {
      update(WaveModel::Value{}, [&](WaveModel::Value& packet) { models.wave.code(decoder, packet, {}); });
    }
    for (std::size_t byte = 0; byte < parts_.extra_bytes; ++byte) {
      update(std::uint8_t{},
             [&](std::uint8_t& value) { value = models.extras.code(decoder, byte, value, 0); });
    }
  }

  RecordParts parts_;
  Buffer<EarlyModels> models_;
  Buffer<std::byte> last_;
};

}  // namespace

CoderNeeds early_needs(const RecordParts& parts) {
  // No byte of a record takes more than one integer.
  return {{parts.record_bytes * most_integer_bytes}, sizeof(EarlyModels) + parts.record_bytes};
}

std::unique_ptr<PointCoder<Decoder>> make_early_decoder(const RecordParts& parts, Charge charge) {
  return std::make_unique<EarlyDecoder>(parts, charge);
}

}  // namespace pointsweep::laz
