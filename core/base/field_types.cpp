#include "core/base/field_types.h"

#include "core/base/scalar.h"

namespace pointsweep {
namespace {

bool is_signed(ScalarType type) {
  return with_type(type, []<class T>(T) { return std::is_signed_v<T>; });
}

bool holds_integers_of(const Field& a, const Field& b) {
  return !a.is_scaled() && !b.is_scaled() && is_integer(b.type) && size_of(a.type) > size_of(b.type) &&
         (is_signed(a.type) || !is_signed(b.type));
}

}  // namespace

bool is_stored_alike(const Field& a, const Field& b) {
  return a.type == b.type && a.scale == b.scale && a.offset == b.offset;
}

void set_or_zero(const Field& field, std::byte* row, double value) {
  if (!field.set(row, value)) std::memset(row + field.position, 0, size_of(field.type));
}

Field wide_enough(const Field& a, const Field& b) {
  if (is_stored_alike(a, b) || holds_integers_of(a, b)) return {a.name, a.type, a.scale, a.offset};
  return {a.name, holds_integers_of(b, a) ? b.type : ScalarType::float64};
}

}  // namespace pointsweep
