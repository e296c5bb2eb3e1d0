#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "pointsweep/arrays.h"
#include "stream/formats/common/format.h"

namespace pointsweep {

/// Room for `count` adjacent values, outside any run's budget. They are not initialised.
Array new_array(std::string name, ScalarType type, std::size_t count);

template <class T>
T* values_of(const Array& array) {
  return static_cast<T*>(array.owner.get());
}

/// Turns rows into arrays.
class ArraySink {
 public:
  /// `wanted` names the fields of `rows` that become arrays. Room for `expected` points is taken at once.
  ArraySink(const Schema& rows, Schema wanted, std::size_t expected);

  std::size_t size() const { return size_; }
  void append(std::span<const std::byte> rows);
  /// Once. `metadata` must be true of the rows.
  Arrays finish(const Metadata& metadata, Runtime& runtime);

 private:
  void reserve(std::size_t points);
  void scatter(const std::byte* rows, std::size_t count, std::size_t first);

  std::size_t row_bytes_;
  Schema wanted_;
  std::vector<Field> fields_;  // Where the rows have the wanted ones.
  std::vector<Array> arrays_;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

}  // namespace pointsweep
