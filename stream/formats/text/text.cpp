#include "stream/formats/text/text.h"

#include "stream/formats/text/readers.h"
#include "stream/formats/text/writers.h"

namespace pointsweep {
namespace {

template <text::Convention convention>
std::unique_ptr<Reader> open_table(ByteSource& source, const ReadOptions& options, Runtime& runtime) {
  return text::open_table_reader(source, convention, options, runtime);
}

}  // namespace

const Format xyz_format{.name = "xyz",
                        .extensions = {"xyz", "txt", "asc"},
                        .open_reader = open_table<text::Convention::none>,
                        .open_writer = text::open_xyz_writer,
                        .holds_text = true};
const Format csv_format{.name = "csv",
                        .extensions = {"csv"},
                        .open_reader = open_table<text::Convention::none>,
                        .open_writer = text::open_csv_writer,
                        .holds_text = true};
const Format pwn_format{"pwn", {"pwn", "xyzn"}, "", open_table<text::Convention::pwn>, text::open_pwn_writer};
const Format pts_format{.name = "pts",
                        .extensions = {"pts"},
                        .open_reader = open_table<text::Convention::pts>,
                        .open_writer = text::open_pts_writer,
                        .color_depth = 8};
const Format ptx_format{.name = "ptx",
                        .extensions = {"ptx"},
                        .open_reader = text::open_ptx_reader,
                        .open_writer = text::open_ptx_writer,
                        .color_depth = 8};

}  // namespace pointsweep
