#include "stream/formats/las/las.h"

#include "stream/formats/las/plan.h"
#include "stream/formats/las/reader.h"
#include "stream/formats/las/writer.h"

namespace pointsweep {

const Format las_format{.name = "las",
                        .extensions = {"las"},
                        .signature = "LASF",
                        .open_reader = las::open_reader,
                        .open_writer = las::open_plain_writer,
                        .seeks_input = true,
                        .overwrites_output = true,
                        .needs_bounds = las::needs_bounds};

const Format laz_format{.name = "laz",
                        .extensions = {"laz"},
                        .signature = "LASF",
                        .open_reader = las::open_reader,
                        .open_writer = las::open_compressing_writer,
                        .seeks_input = true,
                        .overwrites_output = true,
                        .needs_bounds = las::needs_bounds};

const Format copc_format{.name = "copc",
                         .extensions = {"copc.laz"},
                         .signature = "LASF",
                         .open_reader = las::open_reader,
                         .open_writer = las::open_copc_writer,
                         .seeks_input = true,
                         .overwrites_output = true,
                         .needs_bounds = las::needs_bounds};

}  // namespace pointsweep
