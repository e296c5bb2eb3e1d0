#include <fmt/core.h>

#include <algorithm>

#include "core/base/words.h"
#include "stream/formats/common/basic_reader.h"
#include "stream/formats/common/column_names.h"
#include "stream/formats/common/mesh.h"
#include "stream/formats/ply/header.h"
#include "stream/formats/ply/ply.h"

namespace pointsweep::ply {
namespace {

/// Makes one 64-bit field of `low` and `high`, if they are its halves.
bool join_halves(Field& low, const Property& high) {
  if (low.type != ScalarType::uint32 || !low.name.ends_with(low_half)) return false;
  const std::string name = low.name.substr(0, low.name.size() - low_half.size());
  if (high.name != name + std::string(high_half) || size_of(high.type) != 4 || !is_integer(high.type))
    return false;
  low = {name, high.type == ScalarType::int32 ? ScalarType::int64 : ScalarType::uint64};
  return true;
}

class PlyReader final : public BasicReader {
 public:
  PlyReader(ByteSource& source, Runtime& runtime)
      : runtime_(runtime), input_(source, runtime), header_(read_header(input_)) {
    const Element& vertices = header_.elements[header_.vertices];
    count_ = vertices.count;
    metadata_ = std::move(header_.metadata);
    make_schema(vertices);
    report_lists();
    if (header_.has_packed_colour) {
      runtime.monitor.warn(fmt::format(
          "{}: PCL declared three colour bytes but wrote four; they are read as blue, green, red and alpha",
          input_.name()));
    }
    for (std::size_t i = 0; i < header_.vertices; ++i) keep(i);
    const bool verbatim = open(header_.vertices).is_verbatim() && !header_.has_packed_colour;
    // Anything after the points has to be gone through, to know that the file is whole.
    const bool has_more = std::ranges::any_of(std::span(header_.elements).subspan(header_.vertices + 1),
                                              [](const Element& element) { return element.count > 0; });
    if (verbatim && source.file() != nullptr && !has_more &&
        input_.remaining() == vertices.count * schema_.row_bytes()) {
      rows_offset_ = input_.offset();
    }
  }

  std::size_t read(std::span<std::byte> rows) override {
    if (!records_) return 0;
    if (const std::size_t count = records_->read(rows)) {
      if (header_.has_packed_colour) swap_red_and_blue(rows.first(count * schema_.row_bytes()));
      return count;
    }
    for (std::size_t i = header_.vertices + 1; i < header_.elements.size(); ++i) {
      keep(i);
    }
    records_->expect_end(0);
    records_.reset();
    return 0;
  }

  std::optional<std::uint64_t> rows_offset() const override { return rows_offset_; }

 private:
  RecordReader& open(std::size_t element) {
    return records_.emplace(input_, header_.encoding, header_.elements[element], runtime_);
  }

  /// Adds an element other than the vertices to the mesh.
  void keep(std::size_t index) {
    const Element& element = header_.elements[index];
    if (element.count == 0) return;
    RecordReader& records = open(index);
    if (element.properties.empty()) return;
    if (mesh_ == nullptr) metadata_.mesh = mesh_ = std::make_shared<Mesh>(runtime_);
    if (!mesh_->unread.empty()) {
      records.skip_all();
      mesh_->unread.push_back(fmt::format("{} {}", element.count, element.noun));
    } else if (records.copy_all(mesh_->records)) {
      mesh_->elements.push_back(element);
    } else {
      mesh_->unread.push_back(fmt::format("{} {} that do not match the header", element.count, element.noun));
    }
    mesh_->records.flush();
  }

  void swap_red_and_blue(std::span<std::byte> rows) const {
    const std::size_t red = schema_.find("red")->position;
    const std::size_t blue = schema_.find("blue")->position;
    for (std::size_t at = 0; at < rows.size(); at += schema_.row_bytes())
      std::swap(rows[at + red], rows[at + blue]);
  }

  void make_schema(const Element& vertices) {
    auto details = std::make_shared<Details>();
    std::vector<Field> fields;
    for (const Property& property : vertices.properties) {
      if (property.length_type || (!fields.empty() && join_halves(fields.back(), property))) continue;
      fields.push_back({property.name, property.type});
      if (is_integer(property.type) && size_of(property.type) == 8) details->has_64_bit_types = true;
    }
    std::vector<std::string> spellings(fields.size());
    for (std::size_t i = 0; i < fields.size(); ++i) spellings[i] = fields[i].name;
    const std::vector<std::string> names = translate_names(spellings);
    if (const std::string missing = missing_coordinates(names); !missing.empty()) {
      input_.fail_at_line(fmt::format("the vertices have no property {}; correct the header", missing));
    }
    for (std::size_t i = 0; i < fields.size(); ++i) {
      schema_.add({names[i], fields[i].type});
      if (names[i] != spellings[i] && !is_coordinate(names[i]) && !is_normal(names[i])) {
        details->spellings[names[i]] = spellings[i];
      }
    }
    metadata_.details = std::move(details);
  }

  void report_lists() {
    std::vector<std::string> lists;
    for (const Property& property : header_.elements[header_.vertices].properties) {
      if (property.length_type) lists.push_back(excerpt(property.name));
    }
    if (!lists.empty()) {
      runtime_.monitor.warn(
          fmt::format("{}: a point's columns are single numbers, so these lists are left out: {}",
                      input_.name(), listed(lists)));
    }
  }

  Runtime& runtime_;
  InputBuffer input_;
  Header header_;
  std::shared_ptr<Mesh> mesh_;
  std::optional<RecordReader> records_;
  std::optional<std::uint64_t> rows_offset_;
};

}  // namespace

std::unique_ptr<Reader> open_reader(ByteSource& source, const ReadOptions& /*options*/, Runtime& runtime) {
  return std::make_unique<PlyReader>(source, runtime);
}

}  // namespace pointsweep::ply
