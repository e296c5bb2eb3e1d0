#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "core/base/numbers.h"
#include "core/base/words.h"
#include "stream/formats/common/limits.h"
#include "stream/formats/mesh/mesh_formats.h"
#include "stream/formats/mesh/mesh_reader.h"
#include "stream/formats/mesh/vertex_layout.h"

namespace pointsweep {
namespace mesh {
namespace {

class ObjReader final : public MeshReader {
 public:
  ObjReader(ByteSource& source, Runtime& runtime) : MeshReader(source, runtime) {
    while (const auto line = next_line()) take(line->ends_with('\\') ? continued(*line) : *line);
    if (vertices() == 0 && has_strange_lines_)
      fail("no line starts with 'v'; if the file has another format, give --input-format");
    // Normals belong to the corners of faces, and to vertices only where both are numbered alike.
    const bool with_normals = normals() > 0 && normals() == vertices() && are_normals_in_step_;
    if (normals() > 0 && !with_normals) note_unread("the normals of the faces' corners");
    finish(with_normals);
  }

 private:
  /// A backslash at its end joins a line to the next.
  std::string_view continued(std::string_view first) {
    joined_ = first;
    while (joined_.ends_with('\\') && joined_.size() <= limits::line_bytes) {
      joined_.back() = ' ';
      joined_ += next_line().value_or("");
    }
    return joined_;
  }

  void take(std::string_view line) {
    const std::string_view keyword = take_word(line);
    if (keyword == "v" || keyword == "V") {
      take_vertex(numbers_on(line));
    } else if (keyword == "vn") {
      const Numbers normal = numbers_on(line);
      if (normal.count != 3) fail("a normal must have 3 numbers; correct the line");
      add_normal(normal.vector(0));
    } else if (keyword == "f") {
      take_face(line);
    } else if (is_among(keyword, "vt mtllib usemtl")) {
      note_unread("textures and materials");
    } else if (is_among(keyword, "o g s")) {
      note_unread("groups and their names");
    } else if (parse_real(keyword)) {
      fail(
          fmt::format("the line starts with {}, not with a word such as 'v'; if the file is a table, give "
                      "--input-format xyz",
                      excerpt(keyword)));
    } else if (keyword != "p") {
      has_strange_lines_ = true;
      note_unread("lines, curves or other statements");
    }
  }

  /// A fourth number alone is a weight, which only curves use.
  void take_vertex(const Numbers& numbers) {
    const std::size_t count = numbers.count;
    if (count != 3 && count != 4 && count != 6 && count != 7) {
      fail(
          fmt::format("the vertex has {} numbers, not x y z and perhaps a colour; correct the line, or copy "
                      "the file again if it is cut short",
                      count));
    }
    if (count == 4 && numbers.values[3] != 1) note_unread("the vertices' weights");
    add_vertex(numbers.vector(0), std::span(numbers.values).subspan(3, count < 6 ? 0 : count - 3));
  }

  /// From 0. The file counts from 1, or backwards from the latest of `count`.
  static std::int64_t index_of(std::string_view word, std::uint64_t count) {
    std::int32_t number = 0;
    if (!parse_scalar(word, ScalarType::int32, reinterpret_cast<std::byte*>(&number))) return -1;
    return number < 0 ? static_cast<std::int64_t>(count) + number : number - 1;
  }

  /// A corner is `vertex`, `vertex/texture`, `vertex//normal` or all three.
  void take_face(std::string_view line) {
    corners_.clear();
    for (auto word = take_word(line); !word.empty(); word = take_word(line)) {
      corners_.push_back(index_of(word.substr(0, word.find('/')), vertices()));
      if (std::ranges::count(word, '/') == 2 && !word.ends_with('/') &&
          index_of(word.substr(word.rfind('/') + 1), normals()) != corners_.back())
        are_normals_in_step_ = false;
    }
    add_face(corners_);
  }

  std::string joined_;
  std::vector<std::int64_t> corners_;
  bool are_normals_in_step_ = true;
  bool has_strange_lines_ = false;
};

std::unique_ptr<Reader> open_obj_reader(ByteSource& source, const ReadOptions& /*options*/,
                                        Runtime& runtime) {
  return std::make_unique<ObjReader>(source, runtime);
}

std::unique_ptr<Writer> open_obj_writer(ByteSink& sink, const OutputHeader& header,
                                        const WriteOptions& /*options*/, Runtime& runtime) {
  VertexLayout layout(sink, "OBJ", header, false, runtime.monitor);
  layout.add("v ", "x y z");
  if (layout.has_colors) layout.add(" ", "red green blue", 1.0 / 255);
  if (layout.has_normals) layout.add("\nvn ", "nx ny nz");
  if (const auto mesh = header.metadata.mesh) {
    const auto print = [has_normals = layout.has_normals](std::span<const std::int64_t> corners,
                                                          std::string& text) {
      text += 'f';
      for (const std::int64_t corner : corners) {
        const fmt::format_int number(corner + 1);
        text.append(" ").append(number.data(), number.size());
        if (has_normals) text.append("//").append(number.data(), number.size());
      }
      text += '\n';
    };
    layout.records.write_trailer = [=, &sink, &runtime] { write_faces(*mesh, print, sink, runtime); };
  }
  return open_table_writer(sink, "", std::move(layout.records), runtime);
}

}  // namespace
}  // namespace mesh

const Format obj_format{.name = "obj",
                        .extensions = {"obj"},
                        .open_reader = mesh::open_obj_reader,
                        .open_writer = mesh::open_obj_writer,
                        .mesh_room = MeshRoom::polygons,
                        .color_depth = 8,
                        .has_other_uses = true};

}  // namespace pointsweep
