#pragma once

#include <cstddef>

#include "core/system/memory.h"

namespace pointsweep {

/// Growing in place would copy what is no longer needed, and hold both for a moment.
template <class T>
void make_room(Buffer<T>& buffer, std::size_t size) {
  if (buffer.size() >= size) return;
  buffer = Buffer<T>(buffer.get_allocator());
  buffer.resize(size + size / 8);
}

}  // namespace pointsweep
