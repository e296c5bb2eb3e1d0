#include "stream/input/part_store.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/scalar.h"
#include "pointsweep/error.h"
#include "stream/formats/common/colors.h"
#include "stream/input/row_converter.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "the list of inputs";
constexpr std::size_t most_open_files = 8;
constexpr std::uint64_t stride_bytes = 2 * mebibyte;
constexpr std::array axes{"x", "y", "z"};

Schema with_grid(const Schema& schema, const Vec3& scales, const Vec3& offsets) {
  Schema result;
  for (Field field : schema.fields()) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      if (field.name != axes[axis]) continue;
      field.scale = scales[axis];
      field.offset = offsets[axis];
    }
    result.add(std::move(field));
  }
  return result;
}

Schema as_merged(const Schema& schema, double factor, double time_shift) {
  Schema result;
  for (Field field : schema.fields()) {
    if (shares_color_range(schema, field)) {
      field.scale *= factor;
      field.offset *= factor;
    }
    if (field.name == "gps_time") field.offset += time_shift;
    result.add(std::move(field));
  }
  return result;
}

/// Makes the texts in a reader's rows refer to their places behind `bytes` of other inputs' texts.
void shift_texts(const Reader& reader, std::uint64_t bytes, std::span<std::byte> rows) {
  for (const TextField& text : reader.metadata().text_fields) {
    const std::size_t step = reader.schema().row_bytes();
    for (std::size_t at = reader.schema().find(text.name)->position; at < rows.size(); at += step)
      store(&rows[at], TextStore::shifted(load<double>(&rows[at]), bytes));
  }
}

[[noreturn]] void fail_count(const std::string& name, std::uint64_t declared, std::uint64_t found) {
  throw InputError(fmt::format("{}: the header declares {} points, but the file holds {}; get the whole file",
                               name, declared, found));
}

}  // namespace

PartStore::PartStore(Runtime& runtime)
    : runtime_(runtime),
      spool_(runtime, 1),
      parts_(runtime.charge(purpose)),
      starts_(runtime.charge(purpose)),
      reservations_(runtime.charge(purpose)) {}

void PartStore::add(const std::string& path, InputFile& input, EarlyRows* early) {
  const Reader& reader = input.reader();
  Part part{path, input.type(), input.stamp()};
  set_layout(part, reader.schema());
  part.in_place = input.lies_ready();
  if (part.in_place) {
    part.offset = *reader.rows_offset();
    part.count = *reader.count();
    const std::uint64_t room = part.stamp->size - std::min(part.stamp->size, part.offset);
    part.unpacker = reader.unpacker();
    const std::uint64_t rows =
        room / (part.unpacker ? part.unpacker->record_bytes() : reader.schema().row_bytes());
    if (rows < part.count) fail_count(input.name(), part.count, rows);
    runtime_.monitor.advance(part.count);
  } else if (early != nullptr) {
    adopt_rows(part, input, *early);
  } else {
    spool_rows(part, input);
  }
  reservations_.emplace_back(runtime_.memory, 2 * path.size() + 64 + (part.unpacker ? kibibyte : 0), purpose);
  starts_.push_back(size_);
  size_ += part.count;
  parts_.push_back(std::move(part));
}

void PartStore::set_layout(Part& part, const Schema& schema) {
  for (std::size_t axis = 0; axis < 3; ++axis) {
    part.scales[axis] = schema.find(axes[axis])->scale;
    part.offsets[axis] = schema.find(axes[axis])->offset;
  }
  Schema layout = with_grid(schema, {1, 1, 1}, {0, 0, 0});
  part.layout = static_cast<std::size_t>(std::ranges::find(layouts_, layout) - layouts_.begin());
  if (part.layout < layouts_.size()) return;
  reservations_.emplace_back(runtime_.memory, 2 * layout.fields().size() * sizeof(Field), purpose);
  layouts_.push_back(std::move(layout));
}

void PartStore::spool_rows(Part& part, InputFile& input) {
  const std::size_t row_bytes = layouts_[part.layout].row_bytes();
  const std::optional<std::uint64_t> declared = input.reader().count();
  part.offset = spool_.size();
  const Metadata& metadata = input.reader().metadata();
  Buffer<std::byte> shifted(runtime_.charge("a block of input"));
  try {
    input.read_all([&](std::span<const std::byte> rows) {
      if (texts_ != nullptr && !metadata.text_fields.empty()) {
        shifted.assign(rows.begin(), rows.end());
        shift_texts(input.reader(), texts_->size(), shifted);
        rows = shifted;
      }
      spool_.append(rows);
      part.count += rows.size() / row_bytes;
      runtime_.monitor.advance(rows.size() / row_bytes);
    });
    if (declared && *declared != part.count) fail_count(input.name(), *declared, part.count);
  } catch (const InputError&) {
    spool_.consume(part.offset, spool_.size() - part.offset);
    throw;
  }
  if (metadata.text_fields.empty()) return;
  if (texts_ == nullptr) texts_ = std::make_shared<TextStore>(runtime_);
  texts_->append(*metadata.texts);
  texts_->flush();
}

void PartStore::adopt_rows(Part& part, InputFile& input, EarlyRows& early) {
  verify_stamp(part.path, part.stamp);  // First, as a file that is being written looks damaged.
  Spool& bytes = early.bytes();
  part.box = early.box();
  part.offset = spool_.size();
  part.count = bytes.size() / layouts_[part.layout].row_bytes();
  const std::optional<std::uint64_t> declared = input.reader().count();
  if (declared && *declared != part.count) fail_count(input.name(), *declared, part.count);
  spool_.append(std::move(bytes));
}

Schema PartStore::schema(std::size_t part) const {
  return with_grid(layouts_[parts_[part].layout], parts_[part].scales, parts_[part].offsets);
}

void PartStore::convert_to(const Schema& schema) {
  schema_ = schema;
  converters_.clear();
  for (std::size_t part = 0; part < parts(); ++part)
    parts_[part].converts =
        this->schema(part) != schema || parts_[part].color_factor != 1 || parts_[part].time_shift != 0;
}

void PartStore::for_each_range(std::uint64_t first, std::uint64_t count, const RangeVisitor& visit) const {
  ensure(first + count <= size_, "a read passes the end of the input");
  auto part = static_cast<std::size_t>(std::ranges::upper_bound(starts_, first) - starts_.begin()) - 1;
  for (; count > 0; ++part) {
    const std::uint64_t row = first - starts_[part];
    const std::uint64_t rows = std::min(count, parts_[part].count - row);
    if (rows > 0) visit(part, row, rows);
    first += rows;
    count -= rows;
  }
}

void PartStore::read(std::uint64_t first, std::span<std::byte> into) const {
  const std::size_t row_bytes = schema_.row_bytes();
  for_each_range(
      first, into.size() / row_bytes, [&](std::size_t part, std::uint64_t row, std::uint64_t count) {
        const std::span<std::byte> range =
            into.subspan((starts_[part] + row - first) * row_bytes, count * row_bytes);
        parts_[part].converts ? read_converted(part, row, range) : read_as_stored(part, row, range);
      });
}

bool PartStore::read_corners(std::size_t part, std::span<std::byte> into) const {
  const std::optional<StoredBox>& box = parts_[part].box;
  if (!box) return false;
  const Schema& layout = layouts_[parts_[part].layout];
  std::vector<std::byte> corners(2 * layout.row_bytes());
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const std::size_t position = layout.find(axes[axis])->position;
    store(&corners[position], box->lo[axis]);
    store(&corners[layout.row_bytes() + position], box->hi[axis]);
  }
  converter_of(part)->convert(corners, into.data());
  return true;
}

void PartStore::consume(std::uint64_t first, std::uint64_t count) {
  for_each_range(first, count, [&](std::size_t index, std::uint64_t row, std::uint64_t rows) {
    const Part& part = parts_[index];
    const std::size_t row_bytes = layouts_[part.layout].row_bytes();
    if (!part.in_place) spool_.consume(part.offset + row * row_bytes, rows * row_bytes);
  });
}

void PartStore::read_as_stored(std::size_t index, std::uint64_t row, std::span<std::byte> into) const {
  const Part& part = parts_[index];
  const std::uint64_t offset = part.offset + row * layouts_[part.layout].row_bytes();
  if (!part.in_place) {
    spool_.read(offset, into);
  } else if (part.unpacker) {
    read_unpacked(index, row, into);
  } else {
    read_in_place(index, offset, into);
  }
}

void PartStore::read_in_place(std::size_t part, std::uint64_t offset, std::span<std::byte> into) const {
  const std::shared_ptr<const File> file = file_of(part);
  // Several threads read by turns, so the system does not see that they go forward, and reads too little
  // ahead.
  const std::uint64_t next = (offset / stride_bytes + 1) * stride_bytes;
  if (offset + into.size() >= next) file->prefetch(next + 7 * stride_bytes, stride_bytes);
  if (file->read_at(offset, into) < into.size()) fail_changed(path(part));
}

void PartStore::read_unpacked(std::size_t index, std::uint64_t row, std::span<std::byte> into) const {
  const Part& part = parts_[index];
  const std::size_t row_bytes = layouts_[part.layout].row_bytes();
  const std::size_t record_bytes = part.unpacker->record_bytes();
  const std::size_t rows = into.size() / row_bytes;
  // Small enough to come from the heap, and so to cost no page faults.
  const std::size_t step = 28 * kibibyte / record_bytes + 1;
  Buffer<std::byte> records(runtime_.charge("a block of input"));
  for (std::size_t done = 0; done < rows; done += step) {
    records.resize(std::min(step, rows - done) * record_bytes);
    read_in_place(index, part.offset + (row + done) * record_bytes, records);
    part.unpacker->unpack(records, &into[done * row_bytes]);
  }
}

void PartStore::read_converted(std::size_t part, std::uint64_t row, std::span<std::byte> into) const {
  const std::shared_ptr<const RowConverter> converter = converter_of(part);
  if (converter->keeps_layout()) {
    read_as_stored(part, row, into);
    converter->convert(into, into.data());
    return;
  }
  const std::size_t own_bytes = layouts_[parts_[part].layout].row_bytes();
  const std::size_t rows = into.size() / schema_.row_bytes();
  const std::size_t step = 128 * kibibyte / own_bytes + 1;
  Buffer<std::byte> stored(runtime_.charge("a block of input"));
  for (std::size_t done = 0; done < rows; done += step) {
    stored.resize(std::min(step, rows - done) * own_bytes);
    read_as_stored(part, row + done, stored);
    converter->convert(stored, &into[done * schema_.row_bytes()]);
  }
}

std::shared_ptr<const RowConverter> PartStore::converter_of(std::size_t part) const {
  std::unique_lock lock(mutex_);
  const auto known = std::ranges::find(converters_, part, &KnownConverter::part);
  if (known != converters_.end()) return known->converter;
  lock.unlock();
  auto converter = std::make_shared<const RowConverter>(
      as_merged(schema(part), parts_[part].color_factor, parts_[part].time_shift), schema_, path(part));
  lock.lock();
  if (converters_.size() > runtime_.threads) converters_.erase(converters_.begin());
  converters_.push_back({part, converter});
  return converter;
}

std::shared_ptr<const File> PartStore::file_of(std::size_t part) const {
  const std::lock_guard lock(mutex_);
  const auto known = std::ranges::find(open_files_, part, &OpenFile::part);
  if (known != open_files_.end()) return known->file;
  if (open_files_.size() == most_open_files) open_files_.erase(open_files_.begin());
  verify_unchanged(part);
  open_files_.push_back({part, std::make_shared<File>(File::open(path(part)))});
  return open_files_.back().file;
}

void PartStore::verify_unchanged(std::size_t part) const {
  verify_stamp(path(part), parts_[part].stamp);
}

}  // namespace pointsweep
