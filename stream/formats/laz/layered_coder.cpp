// Versions 3 and 4 of the LAZ items POINT14, RGB14, RGBNIR14, WAVEPACKET14 and BYTE14. They differ only
// in how the items after the first follow the scanner channel.

#include "stream/formats/laz/extended_core_model.h"
#include "stream/formats/laz/point_coder.h"
#include "stream/formats/laz/wave_model.h"

namespace pointsweep::laz {
namespace {

constexpr std::size_t contexts = 4;

struct TailValues {
  ColorModel::Value color;
  InfraredModel::Value infrared;
  WaveModel::Value wave;
};

/// The fields after the core, in one context.
struct Tail {
  bool started;
  TailValues last;
  ColorModel color;
  InfraredModel infrared;
  WaveModel wave;
};

struct Models {
  ExtendedCoreModel core;
  std::array<Tail, contexts> tails;
};

template <class Coder>
class LayeredCoder final : public PointCoder<Coder> {
 public:
  using typename PointCoder<Coder>::Byte;

  LayeredCoder(const RecordParts& parts, unsigned version, Charge charge)
      : follows_channel_(version >= 4),
        has_color_(parts.has_color),
        has_infrared_(parts.has_infrared),
        has_waveform_(parts.has_waveform),
        extras_(parts.extra_bytes),
        models_(1, charge),
        extra_models_(contexts * extras_, charge),
        last_extras_(contexts * extras_, charge) {}

  void begin(const std::byte* first) override {
    Models& models = models_.front();
    models.core.reset(load<ExtendedCore>(first));
    first += sizeof(ExtendedCore);
    for (Tail& tail : models.tails) tail.started = false;
    context_ = models.core.channel();
    TailValues values{};
    const auto take = [&]<class Value>(Value& value) {
      value = load<Value>(std::exchange(first, first + sizeof value));
    };
    if (has_color_) take(values.color);
    if (has_infrared_) take(values.infrared);
    if (has_waveform_) take(values.wave);
    start_context(values, reinterpret_cast<const std::uint8_t*>(first));
  }

  [[gnu::flatten]] void code(std::span<Coder> layers, Byte* records, std::size_t count) override {
    ExtendedCoreModel& core = models_.front().core;
    for (Byte* at = records; count != 0; --count) {
      const unsigned channel = core.channel();
      deliver(at, core.code(layers.data(), given<ExtendedCore>(at)));
      at += sizeof(ExtendedCore);
      if (!has_color_ && !has_waveform_ && extras_ == 0) continue;
      // In version 3 the tail follows the channel only on the point that changes it.
      at = code_tail(layers.data() + ExtendedCoreModel::layer_count,
                     follows_channel_ || core.channel() != channel ? core.channel() : 0, at);
    }
  }

 private:
  [[gnu::noinline]] void start_context(const TailValues& values, const std::uint8_t* extras) {
    Tail& tail = models_.front().tails[context_];
    tail.started = true;
    tail.last = values;
    tail.color.reset();
    tail.infrared.reset();
    if (has_waveform_) tail.wave.reset();
    for (std::size_t at = 0; at < extras_; ++at) {
      extra_models_[context_ * extras_ + at].reset();
      last_extras_[context_ * extras_ + at] = extras[at];
    }
  }

  Byte* code_tail(Coder* layer, unsigned context, Byte* at) {
    // In version 3, going back to a context takes its models, but the values of the one just left.
    std::array<Tail, contexts>& tails = models_.front().tails;
    unsigned history = std::exchange(context_, context);
    if (!tails[context].started) {
      start_context(tails[history].last, last_extras_.data() + history * extras_);
      history = context;
    }
    if (follows_channel_) history = context;
    if (has_color_) at = code_field(*layer++, tails[context].color, tails[history].last.color, at);
    if (has_infrared_) at = code_field(*layer++, tails[context].infrared, tails[history].last.infrared, at);
    if (has_waveform_) at = code_field(*layer++, tails[context].wave, tails[history].last.wave, at);
    const std::size_t extras = extras_;
    SymbolModel<256>* model = extra_models_.data() + context * extras;
    for (std::uint8_t& last : std::span(last_extras_).subspan(history * extras, extras)) {
      const auto value = given<std::uint8_t>(at);
      layer->note_change(value != last);
      if (layer->present()) last = code_byte(*layer, *model, last, value);
      deliver(at++, last);
      ++layer;
      ++model;
    }
    return at;
  }

  template <class Model>
  static Byte* code_field(Coder& coder, Model& model, typename Model::Value& last, Byte* at) {
    if (coder.present()) model.code(coder, last, given<typename Model::Value>(at));
    deliver(at, last);
    return at + sizeof last;
  }

  bool follows_channel_;
  bool has_color_;
  bool has_infrared_;
  bool has_waveform_;
  std::size_t extras_;
  unsigned context_ = 0;
  Buffer<Models> models_;
  Buffer<SymbolModel<256>> extra_models_;
  Buffer<std::uint8_t> last_extras_;
};

}  // namespace

CoderNeeds layered_needs(const RecordParts& parts) {
  std::vector<std::size_t> layers(ExtendedCoreModel::layer_count, ExtendedCoreModel::most_layer_bytes);
  if (parts.has_color) layers.push_back(ColorModel::most_bytes);
  if (parts.has_infrared) layers.push_back(3 * most_symbol_bytes);
  if (parts.has_waveform) layers.push_back(WaveModel::most_bytes);
  layers.insert(layers.end(), parts.extra_bytes, most_symbol_bytes);
  return {layers, sizeof(Models) + contexts * parts.extra_bytes * (sizeof(SymbolModel<256>) + 1)};
}

template <class Coder>
std::unique_ptr<PointCoder<Coder>> make_layered_coder(const RecordParts& parts, unsigned version,
                                                      Charge charge) {
  return std::make_unique<LayeredCoder<Coder>>(parts, version, charge);
}

template std::unique_ptr<PointCoder<Encoder>> make_layered_coder(const RecordParts&, unsigned, Charge);
template std::unique_ptr<PointCoder<Decoder>> make_layered_coder(const RecordParts&, unsigned, Charge);

}  // namespace pointsweep::laz
