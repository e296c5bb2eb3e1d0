#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/tables/input_buffer.h"
#include "stream/formats/pcd/pcd.h"

namespace pointsweep::pcd {

/// An entry of FIELDS, with its SIZE, TYPE and COUNT.
struct Entry {
  std::size_t bytes() const { return size_of(type) * count; }
  bool is_padding() const { return name == "_"; }

  std::string name;
  ScalarType type = ScalarType::float32;
  std::size_t count = 1;
};

enum class Data : std::uint8_t { ascii, binary, binary_compressed };

struct Header {
  std::vector<Entry> entries;
  std::uint64_t points = 0;
  Data data = Data::ascii;
  Metadata metadata;
  std::array<double, 4> orientation = Details::unturned;
};

/// Leaves `input` at the first byte of the data.
Header read_header(InputBuffer& input);

/// 'I', 'U' or 'F'.
char type_letter(ScalarType type);

}  // namespace pointsweep::pcd
