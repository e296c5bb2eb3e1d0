#include "operators/common/ladder_kernel.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "operators/common/ladder_kernel.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/base/point_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pointsweep::HWY_NAMESPACE::point_lanes::doubles {
namespace {

/// A `Scatter` in each lane.
struct Scatters {
  /// Leaves out the lanes that are not `counted`.
  HWY_INLINE void add(const Triple& offset, hn::Mask<D> counted) {
    const V x = hn::IfThenElseZero(counted, offset.x);
    const V y = hn::IfThenElseZero(counted, offset.y);
    const V z = hn::IfThenElseZero(counted, offset.z);
    sum = {sum.x + x, sum.y + y, sum.z + z};
    squares = {hn::MulAdd(x, x, squares.x), hn::MulAdd(y, y, squares.y), hn::MulAdd(z, z, squares.z)};
    products = {hn::MulAdd(y, z, products.x), hn::MulAdd(z, x, products.y), hn::MulAdd(x, y, products.z)};
    count += hn::IfThenElseZero(counted, all(1));
  }

  HWY_INLINE void store(Rungs& rungs, std::size_t column) const {
    // The covariance times the squared number of points, and then scaled to a trace of 1.
    const V n = count + all(1);
    Triple on{squares.x * n - sum.x * sum.x, squares.y * n - sum.y * sum.y, squares.z * n - sum.z * sum.z};
    Triple off{products.x * n - sum.y * sum.z, products.y * n - sum.z * sum.x,
               products.z * n - sum.x * sum.y};
    const V scale = all(1) / (on.x + on.y + on.z);
    on = {on.x * scale, on.y * scale, on.z * scale};
    off = {off.x * scale, off.y * scale, off.z * scale};
    const Triple off2{off.x * off.x, off.y * off.y, off.z * off.z};
    const V minors = on.x * on.y + on.y * on.z + on.z * on.x - (off2.x + off2.y + off2.z);
    const V determinant =
        on.x * on.y * on.z + all(2) * off.x * off.y * off.z - on.x * off2.x - on.y * off2.y - on.z * off2.z;
    const auto is_defined = hn::Gt(minors, all(1e-7));  // Below this, rounding would decide the thickness.
    const V thickness = hn::IfThenElseZero(is_defined, hn::Max(determinant, all(0)) / (minors * minors));
    const V freedom = count - all(3);
    hn::StoreU(thickness, d, &rungs.thickness[column]);
    hn::StoreU(hn::IfThenElseZero(is_defined, minors), d, &rungs.breadth[column]);
    hn::StoreU(count, d, &rungs.distinct[column]);
    hn::StoreU(hn::Max(thickness, all(no_thickness)) * (all(1) + all(48) / (freedom * freedom)), d,
               &rungs.score[column]);
  }

  Triple sum, squares, products;
  V count;
};

}  // namespace
}  // namespace pointsweep::HWY_NAMESPACE::point_lanes::doubles

namespace pointsweep::HWY_NAMESPACE {

void rungs_on_target(const Batch& batch, const Vec3* positions, std::span<const ShortList> lists,
                     RungTable& table) {
  using namespace point_lanes::doubles;
  namespace hn = hwy::HWY_NAMESPACE;
  const Triple origin{all(0), all(0), all(0)};
  for (std::size_t column = 0; column < lists.size(); column += lanes) {
    NeighborRows rows(batch, positions, lists.subspan(column, std::min(lanes, lists.size() - column)));
    const V lengths = rows.lengths();
    Scatters scatters{origin, origin, origin, all(0)};
    Triple previous = origin;
    V rank = all(0);
    std::size_t row = 0;
    for (std::size_t rung = 0; rung < rung_sizes.size() && (rung == 0 || row < rows.rows()); ++rung) {
      for (; row < std::min<std::size_t>(rung_sizes[rung], rows.rows()); ++row, rank += all(1)) {
        const Triple p = rows.fetch(row);
        const auto repeats =
            hn::And(hn::And(hn::Eq(p.x, previous.x), hn::Eq(p.y, previous.y)), hn::Eq(p.z, previous.z));
        scatters.add(p, hn::AndNot(repeats, hn::Lt(rank, lengths)));
        previous = p;
      }
      scatters.store(table[rung], column);
    }
  }
}

}  // namespace pointsweep::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pointsweep {

HWY_EXPORT(rungs_on_target);

void measure_rungs(const Batch& batch, const Vec3* positions, std::span<const ShortList> lists,
                   RungTable& table) {
  HWY_DYNAMIC_DISPATCH(rungs_on_target)(batch, positions, lists, table);
}

}  // namespace pointsweep
#endif
