#pragma once

#include <array>
#include <cstdint>

#include "stream/formats/laz/integer_model.h"

namespace pointsweep::laz {

/// The waveform packet of point formats 4, 5, 9 and 10, which is coded alike in all versions. Its floats are
/// taken as integers, and its offset is mostly that of the packet before, or follows on from it.
class WaveModel {
 public:
  struct [[gnu::packed]] Value {
    std::uint8_t descriptor;
    std::uint64_t offset;
    std::uint32_t size, location, dx, dy, dz;

    friend bool operator==(const Value&, const Value&) = default;
  };
  static constexpr std::size_t most_bytes = 2 * most_symbol_bytes + 7 * most_integer_bytes;

  void reset() {
    last_move_ = stays;
    last_step_ = 0;
    const auto reset_all = [](auto&... models) { (models.reset(), ...); };
    reset_all(descriptor_, moves_, step_, size_, location_, direction_);
  }

  /// Turns `last` into `packet`.
  template <class Coder>
  [[gnu::noinline]] void code(Coder& coder, Value& last, const Value& packet) {
    coder.note_change(packet != last);
    last.descriptor = static_cast<std::uint8_t>(coder.symbol(descriptor_, packet.descriptor));
    last.offset = code_offset(coder, last, packet.offset);
    last.size = size_.code(coder, 0, last.size, packet.size);
    last.location = location_.code(coder, 0, last.location, packet.location);
    last.dx = direction_.code(coder, 0, last.dx, packet.dx);
    last.dy = direction_.code(coder, 1, last.dy, packet.dy);
    last.dz = direction_.code(coder, 2, last.dz, packet.dz);
  }

 private:
  enum Move : std::uint8_t { stays, follows, steps, jumps };

  static Move move_by(std::int64_t step, std::uint32_t size) {
    if (step != static_cast<std::int32_t>(step)) return jumps;
    return step == 0 ? stays : step == size ? follows : steps;
  }

  template <class Coder>
  std::uint64_t code_offset(Coder& coder, const Value& last, std::uint64_t offset) {
    const auto step = static_cast<std::int64_t>(offset - last.offset);
    last_move_ = coder.symbol(moves_.at(last_move_), move_by(step, last.size));
    if (last_move_ == stays) return last.offset;
    if (last_move_ == follows) return last.offset + last.size;
    if (last_move_ == jumps) return code_long(coder, offset);
    last_step_ = step_.code(coder, 0, last_step_, static_cast<std::uint32_t>(step));
    return last.offset + static_cast<std::uint64_t>(static_cast<std::int32_t>(last_step_));
  }

  unsigned last_move_;
  std::uint32_t last_step_;
  SymbolModel<256> descriptor_;
  ModelSet<4, 4> moves_;
  IntegerModel<std::uint32_t, 1> step_;
  IntegerModel<std::uint32_t, 1> size_;
  IntegerModel<std::uint32_t, 1> location_;
  IntegerModel<std::uint32_t, 3> direction_;
};
static_assert(sizeof(WaveModel::Value) == 29);

}  // namespace pointsweep::laz
