#include "stream/input/early_rows.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include "core/base/scalar.h"
#include "pointsweep/error.h"
#include "stream/formats/common/deferring.h"

namespace pointsweep {

namespace {

constexpr std::array coordinate_names{"x", "y", "z"};

}  // namespace

void StoredBox::add(const Schema& schema, std::span<const std::byte> rows) {
  const std::size_t step = schema.row_bytes();
  for (std::size_t axis = 0; axis < 3; ++axis) {
    std::int32_t least = lo[axis];
    std::int32_t greatest = hi[axis];
    for (std::size_t at = schema.find(coordinate_names[axis])->position; at < rows.size(); at += step) {
      least = std::min(least, load<std::int32_t>(&rows[at]));
      greatest = std::max(greatest, load<std::int32_t>(&rows[at]));
    }
    lo[axis] = least;
    hi[axis] = greatest;
  }
}

void StoredBox::add(const StoredBox& other) {
  for (std::size_t axis = 0; axis < 3; ++axis) {
    lo[axis] = std::min(lo[axis], other.lo[axis]);
    hi[axis] = std::max(hi[axis], other.hi[axis]);
  }
}

bool EarlyRows::can_decode(InputFile& input) {
  const auto* reader = input.is_plain() ? dynamic_cast<PiecewiseReader*>(&input.reader()) : nullptr;
  return reader != nullptr && reader->has_pieces();
}

void EarlyRows::start(InputFile& input, Backlog& backlog) {
  struct Decoded {
    explicit Decoded(Runtime& runtime) : bytes(runtime, 1) {}

    Spool bytes;
    StoredBox box;
    std::exception_ptr failure;
  };
  auto& reader = dynamic_cast<PiecewiseReader&>(input.reader());
  const Schema& schema = input.reader().schema();
  const auto is_int32 = [&](const char* name) { return schema.find(name)->type == ScalarType::int32; };
  if (std::ranges::all_of(coordinate_names, is_int32)) box_.emplace();
  while (!failure_) {
    std::optional<PiecewiseReader::Piece> piece;
    try {
      piece = reader.next_piece();
    } catch (const InputError&) {
      failure_ = std::current_exception();
    }
    if (!piece) return;
    const auto decoded = std::make_shared<Decoded>(runtime_);
    const auto work = [this, decoded, &schema, has_box = box_.has_value(),
                       decode = std::move(piece->decode)] {
      try {
        decode([&](std::span<const std::byte> rows) {
          decoded->bytes.append(rows);
          if (has_box) decoded->box.add(schema, rows);
          runtime_.monitor.advance(rows.size() / schema.row_bytes());
        });
      } catch (const InputError&) {
        decoded->failure = std::current_exception();
      }
    };
    const auto finish = [this, decoded] {
      if (!failure_) failure_ = decoded->failure;
      if (!failure_) bytes_.append(std::move(decoded->bytes));
      if (box_) box_->add(decoded->box);
    };
    backlog.add({work, finish, piece->bytes});
  }
}

Spool& EarlyRows::bytes() {
  if (failure_) std::rethrow_exception(failure_);
  return bytes_;
}

}  // namespace pointsweep
