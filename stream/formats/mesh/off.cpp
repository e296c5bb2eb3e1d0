#include <fmt/core.h>

#include <string>
#include <vector>

#include "core/base/numbers.h"
#include "core/base/words.h"
#include "stream/formats/mesh/mesh_formats.h"
#include "stream/formats/mesh/mesh_reader.h"
#include "stream/formats/mesh/vertex_layout.h"

namespace pointsweep {
namespace mesh {
namespace {

/// A keyword such as `CNOFF`, the counts of vertices, faces and edges, and a line for each vertex and face.
class OffReader final : public MeshReader {
 public:
  OffReader(ByteSource& source, Runtime& runtime) : MeshReader(source, runtime) {
    std::string_view counts = read_keyword();
    const std::uint64_t vertex_count = take_count(counts);
    const std::uint64_t face_count = take_count(counts);
    for (std::uint64_t i = 0; i < vertex_count; ++i)
      take_vertex(numbers_on(record(i, vertex_count, "vertices")));
    for (std::uint64_t i = 0; i < face_count; ++i) take_face(record(i, face_count, "faces"));
    if (next_line()) {
      fail(fmt::format(
          "the header declares {} vertices and {} faces, but more lines follow; correct the counts",
          vertex_count, face_count));
    }
    finish(has_normals_);
  }

 private:
  /// Returns the counts. Some files have them on the keyword's line, even without a blank, or no keyword.
  std::string_view read_keyword() {
    const std::string_view line = next_line().value_or("");
    if (line.empty()) fail("the file is empty; copy or export it again");
    const std::size_t at = lower_case(line).find("off");
    if (at == std::string_view::npos) return line;
    const std::string_view letters = line.substr(0, at);
    const std::string_view rest = trimmed(line.substr(at + 3));
    if (letters.find_first_not_of("STCN") != std::string_view::npos || rest.starts_with("BINARY")) {
      fail(fmt::format(
          "the file starts with {}, but only OFF in text and in three dimensions is read; export it so",
          excerpt(line)));
    }
    has_normals_ = letters.find('N') != std::string_view::npos;
    has_texture_ = letters.find("ST") != std::string_view::npos;
    if (has_texture_) note_unread("texture coordinates");
    return rest.empty() ? next_line().value_or("") : rest;
  }

  std::uint64_t take_count(std::string_view& line) const {
    const std::string_view word = take_word(line);
    const auto count = parse_count(word);
    if (!count) {
      fail(
          fmt::format("{} is not a count or the number of a vertex; the line is damaged or a count in the "
                      "header is false, so export the file again",
                      excerpt(word)));
    }
    return *count;
  }

  std::string_view record(std::uint64_t done, std::uint64_t declared, std::string_view noun) {
    const auto line = next_line();
    if (!line) {
      fail(
          fmt::format("the file ends after {} of the {} {} that its header declares; it is cut short or the "
                      "count is false, so copy or export it again",
                      done, declared, noun));
    }
    return *line;
  }

  void take_vertex(const Numbers& numbers) {
    const std::size_t before = has_normals_ ? 6 : 3;
    const std::size_t plain = before + (has_texture_ ? 2 : 0);
    if (numbers.count != plain && numbers.count != plain + 3 && numbers.count != plain + 4) {
      fail(fmt::format(
          "the vertex has {} numbers, not {} and perhaps a colour; correct the line or the count of vertices",
          numbers.count, plain));
    }
    add_vertex(numbers.vector(0), std::span(numbers.values).subspan(before, numbers.count - plain));
    if (has_normals_) add_normal(numbers.vector(3));
  }

  void take_face(std::string_view line) {
    corners_.clear();
    for (std::uint64_t left = take_count(line); left > 0; --left)
      corners_.push_back(static_cast<std::int64_t>(take_count(line)));
    if (!trimmed(line).empty()) note_unread("the faces' colours");
    add_face(corners_);
  }

  bool has_normals_ = false;
  bool has_texture_ = false;
  std::vector<std::int64_t> corners_;
};

std::unique_ptr<Reader> open_off_reader(ByteSource& source, const ReadOptions& /*options*/,
                                        Runtime& runtime) {
  return std::make_unique<OffReader>(source, runtime);
}

void print_off_face(std::span<const std::int64_t> corners, std::string& text) {
  text += std::to_string(corners.size());
  for (const std::int64_t corner : corners) text.append(" ").append(std::to_string(corner));
  text += '\n';
}

std::unique_ptr<Writer> open_off_writer(ByteSink& sink, const OutputHeader& header,
                                        const WriteOptions& /*options*/, Runtime& runtime) {
  VertexLayout layout(sink, "OFF", header, true, runtime.monitor);
  layout.add("", "x y z");
  if (layout.has_normals) layout.add(" ", "nx ny nz");
  if (layout.has_colors) layout.add(" ", layout.has_alpha ? "red green blue alpha" : "red green blue");
  if (layout.has_colors && !layout.has_alpha) layout.records.line_end = " 255\n";
  const auto mesh = header.metadata.mesh;
  const Element* faces = mesh != nullptr ? mesh->faces() : nullptr;
  if (faces != nullptr)
    layout.records.write_trailer = [mesh, &sink, &runtime] {
      write_faces(*mesh, print_off_face, sink, runtime);
    };
  const std::string text =
      fmt::format("{}{}OFF\n{} {} 0\n", layout.has_colors ? "C" : "", layout.has_normals ? "N" : "",
                  header.count, faces != nullptr ? faces->count : 0);
  return open_table_writer(sink, text, std::move(layout.records), runtime);
}

}  // namespace
}  // namespace mesh

const Format off_format{.name = "off",
                        .extensions = {"off"},
                        .open_reader = mesh::open_off_reader,
                        .open_writer = mesh::open_off_writer,
                        .mesh_room = MeshRoom::polygons,
                        .color_depth = 8,
                        .has_other_uses = true};

}  // namespace pointsweep
