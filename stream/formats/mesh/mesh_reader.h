#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/tables/input_buffer.h"
#include "core/tables/utf8_source.h"
#include "stream/formats/common/basic_reader.h"
#include "stream/formats/common/mesh.h"

namespace pointsweep::mesh {

/// The numbers on a vertex's line.
struct Numbers {
  Vec3 vector(std::size_t first) const { return {values[first], values[first + 1], values[first + 2]}; }

  std::array<double, 12> values{};
  std::size_t count = 0;
};

/// What the readers of meshes in text share. Only the end of such a file settles the columns, so the
/// constructor of each goes through all lines, and then calls `finish`.
class MeshReader : public BasicReader {
 public:
  std::size_t read(std::span<std::byte> rows) final;

 protected:
  MeshReader(ByteSource& source, Runtime& runtime);

  /// The next line that has more than blanks and a comment, without those.
  std::optional<std::string_view> next_line();
  Numbers numbers_on(std::string_view text) const;
  [[noreturn]] void fail(std::string_view problem) const { input_.fail_at_line(problem); }

  /// The colour has 0, 3 or 4 values.
  void add_vertex(const Vec3& position, std::span<const double> color);
  void add_normal(const Vec3& normal) { normals_.append_value(narrow(normal)); }
  /// The numbers of its vertices, from 0.
  void add_face(std::span<const std::int64_t> corners);
  /// Says what else the file has. It may be said many times.
  void note_unread(std::string_view what);
  void finish(bool with_normals);

  std::uint64_t vertices() const { return vertices_.size() / sizeof(Vertex); }
  std::uint64_t normals() const { return normals_.size() / sizeof(Vec3f); }

 private:
  struct Vertex {
    Vec3 position;
    std::array<float, 4> color;
  };

  void add_color_fields();

  Monitor& monitor_;
  text::Utf8Source text_;
  InputBuffer input_;
  ByteSpool vertices_;
  ByteSpool normals_;
  ByteSpool::Cursor next_vertex_{vertices_};
  ByteSpool::Cursor next_normal_{normals_};
  std::shared_ptr<Mesh> mesh_;
  std::uint64_t faces_ = 0;
  std::int64_t last_corner_ = -1;
  bool are_faces_sound_ = true;
  std::uint64_t colored_ = 0;
  std::size_t channels_ = 0;
  double brightest_ = 0;
  double color_factor_ = 1;
  bool has_normals_ = false;
};

}  // namespace pointsweep::mesh
