#pragma once

#include <cstdint>

#include "stream/formats/laz/models.h"

namespace pointsweep::laz {

/// The first 20 bytes of a record of formats 0 to 5.
struct LegacyCore {
  std::uint32_t x, y, z;
  std::uint16_t intensity;
  std::uint8_t returns;  // With the scan direction and the edge flag.
  std::uint8_t classification;
  std::uint8_t scan_angle;
  std::uint8_t user_data;
  std::uint16_t source;
};
static_assert(sizeof(LegacyCore) == 20);

/// Codes a byte by the model of the value before it.
template <class Coder>
void code_after(Coder& coder, ModelSet<256, 256>& models, std::uint8_t& last, std::uint8_t value) {
  last = static_cast<std::uint8_t>(coder.symbol(models.at(last), value));
}

}  // namespace pointsweep::laz
