#pragma once

#include <cstddef>
#include <vector>

#include "core/engine/cloud_scene.h"
#include "core/engine/point_records.h"
#include "pointsweep/run.h"
#include "stream/input/rows.h"

namespace pointsweep {

/// The input's rows as records for an engine: position, index, and only the fields that the chain reads.
/// The rows are not consumed, since the output is made from them.
class InputPoints final : public RecordSource {
 public:
  InputPoints(const RowSource& rows, const Chain& chain, Runtime& runtime);

  const PointLayout& layout() const { return layout_; }
  const InputColumns& columns() const { return columns_; }

  std::uint64_t size() const override { return rows_.size(); }
  std::size_t record_bytes() const override { return layout_.record_bytes(); }
  void read(std::uint64_t first, std::span<std::byte> into) const override;

 private:
  /// One field's way into a record.
  struct Transfer {
    Field field;
    bool as_float;
    std::size_t offset;
  };

  void carry(std::initializer_list<std::string_view> names, bool as_floats, std::size_t offset);

  const RowSource& rows_;
  Runtime& runtime_;
  PointLayout layout_;
  InputColumns columns_;
  std::vector<Transfer> transfers_;
};

}  // namespace pointsweep
