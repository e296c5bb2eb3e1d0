#pragma once

#include <array>
#include <cstdint>

#include "stream/formats/laz/field_models.h"

namespace pointsweep::laz {

/// The first 22 bytes of a record of formats 6 to 10, and the time that follows them.
struct [[gnu::packed]] ExtendedCore {
  std::uint32_t x, y, z;
  std::uint16_t intensity;
  std::uint8_t returns;
  std::uint8_t flags;  // With the scanner channel in bits 4 and 5.
  std::uint8_t classification;
  std::uint8_t user_data;
  std::uint16_t scan_angle;
  std::uint16_t source;
  std::uint64_t time;

  unsigned return_number() const { return returns & 15U; }
  unsigned return_total() const { return returns >> 4U; }
  unsigned channel() const { return flags >> 4U & 3U; }
  unsigned other_flags() const { return (flags & 15U) | (flags >> 2U & 48U); }
  /// Bit 0: the first return of its pulse. Bit 1: the last.
  unsigned place_in_pulse() const {
    return (return_number() == 1 ? 1U : 0U) | (return_number() >= return_total() ? 2U : 0U);
  }
};
static_assert(sizeof(ExtendedCore) == 30);

/// The LAZ item POINT14. Each of the four scanner channels has its own history.
class ExtendedCoreModel {
 public:
  enum Layer : std::uint8_t {
    xy_layer,  // Also holds what changed, the channel and the returns.
    z_layer,
    class_layer,
    flags_layer,
    intensity_layer,
    scan_angle_layer,
    user_data_layer,
    source_layer,
    time_layer,
    layer_count
  };
  static constexpr std::size_t most_layer_bytes = 4 * most_symbol_bytes + 2 * most_integer_bytes;

  void reset(const ExtendedCore& first) {
    started_.fill(false);
    enter(first.channel(), first);
  }

  unsigned channel() const { return channel_; }

  template <class Coder>
  const ExtendedCore& code(Coder* layers, const ExtendedCore& point) {
    Coder& xy = layers[xy_layer];
    Channel& before = channels_[channel_];
    const unsigned changes =
        xy.symbol(before.changes.at(before.last.place_in_pulse() | before.time_changed << 2),
                  Coder::encodes ? changes_to(point) : 0);
    if ((changes & new_channel) != 0) {
      enter((channel_ + 1 + xy.symbol(before.channel_step, (point.channel() - channel_ - 1) % 4)) % 4,
            before.last);
    }
    Channel& now = channels_[channel_];
    now.time_changed = (changes & new_time) != 0 ? 1 : 0;
    if ((changes & (new_total | return_step)) != 0) now.code_returns(xy, changes, point);
    now.code_position(layers, point);
    now.code_labels(layers, point);
    now.code_measures(layers, changes, point);
    return now.last;
  }

 private:
  static constexpr unsigned return_step = 3;  // 0: none, 1: up, 2: down, 3: another.
  static constexpr unsigned new_total = 4;
  static constexpr unsigned new_scan_angle = 8;
  static constexpr unsigned new_time = 16;
  static constexpr unsigned new_source = 32;
  static constexpr unsigned new_channel = 64;

  /// The format's context for each number of returns (row) and return number (column).
  static constexpr std::array<const char*, 16> return_contexts{
      "0123453445555555", "1013333333333333", "2124444444433333", "3345444444444444",
      "4344544444444444", "5344454444444444", "3344445444444444", "4344444544444444",
      "4344444454444444", "5344444445444444", "5344444444544444", "5334444444455444",
      "5334444444455544", "5334444444445554", "5334444444444555", "5334444444444455"};

  struct Channel {
    void reset(const ExtendedCore& first) {
      last = first;
      time_changed = 0;
      intensities.fill(std::uint16_t{first.intensity});
      position.reset(first.z);
      time.reset(first.time);
      const auto reset_all = [](auto&... models) { (models.reset(), ...); };
      reset_all(changes, channel_step, totals, numbers, number_step, intensity, scan_angle, source, flags,
                classification, user_data);
    }

    template <class Coder>
    void code_returns(Coder& coder, unsigned changed, const ExtendedCore& point) {
      unsigned total = last.return_total();
      unsigned number = last.return_number();
      if ((changed & new_total) != 0) total = coder.symbol(totals.at(total), point.return_total());
      if ((changed & return_step) != return_step) {
        number += (changed & 1) - (changed >> 1 & 1);
      } else if (time_changed != 0) {
        number = coder.symbol(numbers.at(number), point.return_number());
      } else {
        number += 2 + coder.symbol(number_step, (point.return_number() - number - 2) % 16);
      }
      last.returns = static_cast<std::uint8_t>(total << 4 | number % 16);
    }

    template <class Coder>
    void code_position(Coder* layers, const ExtendedCore& point) {
      const unsigned total = last.return_total();
      const unsigned number = last.return_number();
      const PositionModel::Context context{
          static_cast<unsigned>(return_contexts[total][number] - '0') * 2 + time_changed,
          std::min(std::max(total, number) - std::min(total, number), 7U), total == 1 ? 1U : 0U};
      last.x = position.code_x(layers[xy_layer], context, last.x, point.x);
      last.y = position.code_y(layers[xy_layer], context, last.y, point.y);
      if (layers[z_layer].present()) last.z = position.code_z(layers[z_layer], context, point.z);
    }

    template <class Coder>
    void code_labels(Coder* layers, const ExtendedCore& point) {
      if (Coder& coder = layers[class_layer]; coder.present()) {
        coder.note_change(point.classification != last.classification);
        const unsigned context = last.classification % 32U * 2 + (last.place_in_pulse() == 3 ? 1 : 0);
        last.classification =
            static_cast<std::uint8_t>(coder.symbol(classification.at(context), point.classification));
      }
      if (Coder& coder = layers[flags_layer]; coder.present()) {
        coder.note_change(point.other_flags() != last.other_flags());
        const unsigned coded = coder.symbol(flags.at(last.other_flags()), point.other_flags());
        last.flags = static_cast<std::uint8_t>((coded & 15) | (last.flags & 48U) | (coded & 48) << 2);
      }
      if (Coder& coder = layers[user_data_layer]; coder.present()) {
        coder.note_change(point.user_data != last.user_data);
        last.user_data =
            static_cast<std::uint8_t>(coder.symbol(user_data.at(last.user_data / 4), point.user_data));
      }
    }

    template <class Coder>
    void code_measures(Coder* layers, unsigned changed, const ExtendedCore& point) {
      if (Coder& coder = layers[intensity_layer]; coder.present()) {
        coder.note_change(point.intensity != last.intensity);
        const unsigned place = last.place_in_pulse();
        std::uint16_t& recent = intensities[place * 2 + time_changed];
        last.intensity = recent = intensity.code(coder, place, recent, point.intensity);
      }
      if (Coder& coder = layers[scan_angle_layer]; coder.present() && (changed & new_scan_angle) != 0) {
        coder.note_change(true);
        last.scan_angle = scan_angle.code(coder, time_changed, last.scan_angle, point.scan_angle);
      }
      if (Coder& coder = layers[source_layer]; coder.present() && (changed & new_source) != 0) {
        coder.note_change(true);
        last.source = source.code(coder, 0, last.source, point.source);
      }
      if (Coder& coder = layers[time_layer]; coder.present() && time_changed != 0) {
        coder.note_change(true);
        last.time = time.code(coder, point.time);
      }
    }

    ExtendedCore last;
    unsigned time_changed;
    std::array<std::uint16_t, 8> intensities;
    ModelSet<128, 8> changes;
    SymbolModel<3> channel_step;
    ModelSet<16, 16> totals;
    ModelSet<16, 16> numbers;
    SymbolModel<13> number_step;
    PositionModel position;
    TimeModel<false> time;
    IntegerModel<std::uint16_t, 4> intensity;
    IntegerModel<std::uint16_t, 2> scan_angle;
    IntegerModel<std::uint16_t, 1> source;
    ModelSet<64, 64> flags;
    ModelSet<256, 64> classification;
    ModelSet<256, 64> user_data;
  };

  /// Switches to a channel; a new one starts from the point before.
  [[gnu::noinline]] void enter(unsigned channel, const ExtendedCore& before) {
    channel_ = channel;
    if (started_[channel]) return;
    started_[channel] = true;
    channels_[channel].reset(before);
    channels_[channel].last.flags = static_cast<std::uint8_t>((before.flags & ~48U) | channel << 4);
  }

  unsigned changes_to(const ExtendedCore& point) const {
    const ExtendedCore& last = channels_[started_[point.channel()] ? point.channel() : channel_].last;
    const unsigned step = (point.return_number() - last.return_number()) % 16;
    return (step <= 1    ? step
            : step == 15 ? 2
                         : 3) |
           (point.return_total() != last.return_total() ? new_total : 0) |
           (point.scan_angle != last.scan_angle ? new_scan_angle : 0) |
           (point.time != last.time ? new_time : 0) | (point.source != last.source ? new_source : 0) |
           (point.channel() != channel_ ? new_channel : 0);
  }

  unsigned channel_;
  std::array<bool, 4> started_;
  std::array<Channel, 4> channels_;
};

}  // namespace pointsweep::laz
