#include "stream/formats/mesh/mesh_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>

#include "core/base/scalar.h"
#include "core/tables/cells.h"

namespace pointsweep::mesh {
namespace {

constexpr const char* purpose = "the vertices of a mesh";

}  // namespace

MeshReader::MeshReader(ByteSource& source, Runtime& runtime)
    : monitor_(runtime.monitor),
      text_(source),
      input_(text_, runtime),
      vertices_(runtime, purpose),
      normals_(runtime, purpose),
      mesh_(std::make_shared<Mesh>(runtime)) {}

std::optional<std::string_view> MeshReader::next_line() {
  while (const auto line = input_.line()) {
    const std::string_view text = trimmed(line->substr(0, line->find('#')));
    if (!text::is_void(text)) return text;
  }
  return std::nullopt;
}

Numbers MeshReader::numbers_on(std::string_view text) const {
  Numbers numbers;
  for (auto word = take_word(text); !word.empty(); word = take_word(text)) {
    auto value = text::parse_cell(word, '.');
    if (!value && !word.ends_with(',')) value = text::parse_cell(word, ',');
    if (!value)
      fail(fmt::format("{} is not a number; correct the line, or export the file again", excerpt(word)));
    if (numbers.count == numbers.values.size())
      fail("the line has too many numbers for a vertex; correct it");
    numbers.values[numbers.count++] = *value;
  }
  return numbers;
}

void MeshReader::add_vertex(const Vec3& position, std::span<const double> color) {
  Vertex vertex{position, {0, 0, 0, std::numeric_limits<float>::infinity()}};
  for (std::size_t i = 0; i < color.size(); ++i) {
    if (!(color[i] >= -0.01 && color[i] <= 65535))
      fail(fmt::format("{} is not a colour from 0 to 1, 255 or 65535; correct the line", color[i]));
    vertex.color.at(i) = static_cast<float>(color[i]);
    if (i < 3) brightest_ = std::max(brightest_, color[i]);
  }
  colored_ += color.empty() ? 0 : 1;
  channels_ = std::max(channels_, color.size());
  vertices_.append_value(vertex);
}

void MeshReader::add_face(std::span<const std::int64_t> corners) {
  ++faces_;
  are_faces_sound_ =
      are_faces_sound_ && corners.size() <= 255 && std::ranges::all_of(corners, [](std::int64_t corner) {
        return corner >= 0 && corner <= std::numeric_limits<std::int32_t>::max();
      });
  if (!are_faces_sound_) return;
  mesh_->records.append_value(static_cast<std::uint8_t>(corners.size()));
  for (const std::int64_t corner : corners) {
    mesh_->records.append_value(static_cast<std::int32_t>(corner));
    last_corner_ = std::max(last_corner_, corner);
  }
}

void MeshReader::note_unread(std::string_view what) {
  if (std::ranges::find(mesh_->unread, what) == mesh_->unread.end()) mesh_->unread.emplace_back(what);
}

void MeshReader::add_color_fields() {
  constexpr std::array names{"red", "green", "blue", "alpha"};
  color_factor_ = brightest_ <= 1.001 ? 255 : 1;
  for (const char* name : std::span(names).first(channels_))
    schema_.add({name, brightest_ > 255 ? ScalarType::uint16 : ScalarType::uint8});
  if (colored_ == 0 || colored_ == vertices()) return;
  monitor_.warn(fmt::format("{}: only {} of the {} vertices have a colour; the others are black",
                            input_.name(), colored_, vertices()));
}

void MeshReader::finish(bool with_normals) {
  for (ByteSpool* spool : {&vertices_, &normals_, &mesh_->records}) spool->flush();
  count_ = vertices();
  has_normals_ = with_normals;
  for (const char* axis : {"x", "y", "z"}) schema_.add({axis, ScalarType::float64});
  for (const char* name : {"nx", "ny", "nz"}) {
    if (has_normals_) schema_.add({name, ScalarType::float32});
  }
  add_color_fields();
  if (!are_faces_sound_ || std::cmp_greater_equal(last_corner_, vertices())) {
    note_unread(
        fmt::format("{} faces, of which some name a missing vertex or have over 255 corners", faces_));
  } else if (faces_ > 0) {
    mesh_->elements.push_back(
        {"faces", faces_, {{"vertex_indices", ScalarType::int32, ScalarType::uint8}}, "face"});
  }
  if (!mesh_->elements.empty() || !mesh_->unread.empty()) metadata_.mesh = mesh_;
  if (vertices() == 0) monitor_.warn(fmt::format("{}: the file holds no points", input_.name()));
}

std::size_t MeshReader::read(std::span<std::byte> rows) {
  const std::size_t row_bytes = schema_.row_bytes();
  const std::size_t count =
      std::min<std::uint64_t>(rows.size() / row_bytes, next_vertex_.left() / sizeof(Vertex));
  const auto colors = std::span(schema_.fields()).last(channels_);
  const double white = brightest_ > 255 ? 65535 : 255;
  for (std::size_t i = 0; i < count; ++i) {
    std::byte* row = &rows[i * row_bytes];
    const auto vertex = load<Vertex>(next_vertex_.take(sizeof(Vertex)).data());
    store(row, vertex.position);
    if (has_normals_) std::ranges::copy(next_normal_.take(sizeof(Vec3f)), row + sizeof(Vec3));
    for (std::size_t channel = 0; channel < colors.size(); ++channel)
      std::ignore = colors[channel].set(row, std::clamp(vertex.color[channel] * color_factor_, 0.0, white));
  }
  return count;
}

}  // namespace pointsweep::mesh
