#include "pointsweep/schema.h"

#include <array>
#include <cmath>
#include <limits>

#include "core/base/scalar.h"
#include "pointsweep/error.h"

namespace pointsweep {

std::size_t size_of(ScalarType type) {
  return with_type(type, [](auto zero) { return sizeof zero; });
}

std::string_view name_of(ScalarType type) {
  constexpr std::array names{"int8",   "uint8", "int16",  "uint16",  "int32",
                             "uint32", "int64", "uint64", "float32", "float64"};
  return names[static_cast<std::size_t>(type)];
}

double Field::get(const std::byte* row) const {
  const double stored =
      with_type(type, [&]<class T>(T) { return static_cast<double>(load<T>(row + position)); });
  return is_scaled() ? stored * scale + offset : stored;
}

bool Field::set(std::byte* row, double value) const {
  double stored = is_scaled() ? (value - offset) / scale : value;
  return with_type(type, [&]<class T>(T) {
    using Limits = std::numeric_limits<T>;
    if constexpr (Limits::is_integer) {
      stored = std::rint(stored);
      if (!(stored >= static_cast<double>(Limits::min()) &&
            stored < static_cast<double>(Limits::max()) + 1)) {
        return false;
      }
    } else if (std::isfinite(stored) && std::abs(stored) > Limits::max()) {
      return false;
    }
    store(row + position, static_cast<T>(stored));
    return true;
  });
}

double Field::rounded(double value) const {
  double stored = is_scaled() ? (value - offset) / scale : value;
  if (is_integer(type)) {
    stored = std::rint(stored);
  } else if (type == ScalarType::float32 && std::abs(stored) <= std::numeric_limits<float>::max()) {
    stored = static_cast<float>(stored);
  }
  return is_scaled() ? stored * scale + offset : stored;
}

void Schema::add(Field field) {
  ensure(find(field.name) == nullptr, "a schema names a field twice");
  field.position = row_bytes_;
  row_bytes_ += size_of(field.type);
  fields_.push_back(std::move(field));
}

const Field* Schema::find(std::string_view name) const {
  for (const Field& field : fields_) {
    if (field.name == name) return &field;
  }
  return nullptr;
}

}  // namespace pointsweep
