#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "core/storage/spool.h"
#include "pointsweep/scene.h"
#include "stream/crs/crs.h"

namespace pointsweep {

/// The input of a run: rows of one schema, which can be read again.
class RowSource : public RecordSource {
 public:
  virtual const Schema& schema() const = 0;
  virtual std::span<const Station> stations() const = 0;
  /// Empty for rows that come from no file.
  virtual std::span<const FileStart> files() const { return {}; }
  /// As the files state it.
  virtual Crs crs() const { return {}; }
  std::size_t record_bytes() const final { return schema().row_bytes(); }
};

/// The output of a run: the input's fields in their order, some replaced, and then the new ones.
/// It comes in parts, each made of one range of input rows and bound for one file.
class RowStream {
 public:
  using Consumer = std::function<void(std::size_t part, std::span<const std::byte> rows)>;

  virtual ~RowStream() = default;
  virtual const Schema& schema() const = 0;
  /// Whether a step computed this field's values, rather than the input.
  virtual bool is_computed(const Field& field) const = 0;
  /// Whether the rows are the input's in their order. Some may have been removed, but none was added.
  virtual bool keeps_order() const = 0;
  virtual std::uint64_t count(std::size_t part) const = 0;
  /// A box around the finite points of all parts. It may cost a pass; call it before the first
  /// `consume` has returned, since the input is given back as it is written.
  virtual Box bounds() const = 0;
  /// Hands over all rows in order, once, a call at a time. An empty part gets no call.
  virtual void drain(const Consumer& consume) = 0;
};

}  // namespace pointsweep
