#include "stream/formats/npy/npy.h"

#include "stream/formats/npy/header.h"

namespace pointsweep {

const Format npy_format{.name = "npy",
                        .extensions = {"npy"},
                        .signature = npy::signature,
                        .open_reader = npy::open_reader,
                        .open_writer = npy::open_writer,
                        .seeks_input = true,
                        .holds_text = true,
                        .has_other_uses = true};

}  // namespace pointsweep
