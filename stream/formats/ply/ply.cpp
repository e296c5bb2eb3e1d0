#include "stream/formats/ply/ply.h"

namespace pointsweep {
namespace {

template <Encoding encoding, Precision precision>
std::unique_ptr<Writer> open_ply_writer(ByteSink& sink, const OutputHeader& header,
                                        const WriteOptions& options, Runtime& runtime) {
  return ply::open_writer(encoding, precision, sink, header, options, runtime);
}

}  // namespace

const Format ply_format{.name = "ply",
                        .extensions = {"ply"},
                        .signature = "ply",
                        .open_reader = ply::open_reader,
                        .open_writer = open_ply_writer<Encoding::little_endian, Precision::kept>,
                        .mesh_room = MeshRoom::all};
const Format big_endian_ply_format{.name = "ply-be",
                                   .open_reader = ply::open_reader,
                                   .open_writer = open_ply_writer<Encoding::big_endian, Precision::kept>,
                                   .mesh_room = MeshRoom::all};
const Format float_ply_format{.name = "ply-float",
                              .open_reader = ply::open_reader,
                              .open_writer = open_ply_writer<Encoding::little_endian, Precision::float32>,
                              .needs_bounds = has_wide_coordinates,
                              .mesh_room = MeshRoom::all,
                              .color_depth = 8};

}  // namespace pointsweep
