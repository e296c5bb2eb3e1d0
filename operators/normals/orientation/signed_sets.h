#pragma once

#include <cstdint>

#include "core/system/memory.h"

namespace pointsweep::orientation {

/// A number, and whether one's normals are opposite to those of what it names.
struct Signed {
  std::uint64_t bits;

  static Signed of(std::uint64_t id, bool flipped = false) { return {id << 1 | std::uint64_t{flipped}}; }
  std::uint64_t id() const { return bits >> 1; }
  bool flipped() const { return (bits & 1) != 0; }
  Signed operator^(bool flip) const { return {bits ^ std::uint64_t{flip}}; }
};

/// A union-find that knows each member's side relative to its root. It holds the numbers `first` up to
/// `last`; lower ones can be attached to, and count as roots.
class SignedSets {
 public:
  explicit SignedSets(Charge charge) : parents_(charge) {}

  /// Makes each number a set of its own.
  void reset(std::uint64_t first, std::uint64_t last) {
    first_ = first;
    parents_.resize(last - first);
    for (std::uint64_t id = first; id < last; ++id) parents_[id - first] = Signed::of(id);
  }

  Signed find(std::uint64_t id) {
    bool flipped = false;
    while (id >= first_) {
      Signed& parent = parents_[id - first_];
      if (parent.id() == id) break;
      if (parent.id() >= first_) parent = parents_[parent.id() - first_] ^ parent.flipped();
      flipped ^= parent.flipped();
      id = parent.id();
    }
    return Signed::of(id, flipped);
  }

  void attach(std::uint64_t root, Signed parent) { parents_[root - first_] = parent; }

 private:
  std::uint64_t first_ = 0;
  Buffer<Signed> parents_;
};

}  // namespace pointsweep::orientation
