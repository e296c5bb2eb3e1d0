// The module pointsweep._native; _native.pyi lists it. Each command takes a dict of options, and starts a
// `Call`.
#include <array>
#include <memory>
#include <new>
#include <system_error>

#include "pointsweep/error.h"
#include "pointsweep/json.h"
#include "pointsweep/picture.h"
#include "pointsweep/sizes.h"
#include "pointsweep/steps.h"
#include "tools/python/native/call.h"

namespace pointsweep::python {
namespace {

Chain parse_steps(const std::vector<std::string>& steps, std::string_view where) {
  return StepRegistry().parse(steps, where);
}

WantedColumns columns_of(const Keywords& options) {
  return {options.texts("keep"), options.texts("drop")};
}

Call::Result giving(Arrays arrays) {
  return [kept = std::move(arrays)] { return to_python(kept); };
}

Call::Work run_work(const Keywords& options) {
  return
      [files = files_of(options), steps = options.texts("steps"), where = options.text("where")](Call& call) {
        run(files, parse_steps(steps, where), call.settings, call.report);
        return nullptr;
      };
}

Call::Work process_work(const Keywords& options) {
  return [source = source_of(options["source"]), steps = options.texts("steps"),
          where = options.text("where"), columns = columns_of(options)](Call& call) {
    return giving(process(source, parse_steps(steps, where), columns, call.settings, call.report));
  };
}

Call::Work read_work(const Keywords& options) {
  return [source = source_of(options["source"]), where = options.text("where"),
          columns = columns_of(options)](Call& call) {
    return giving(read_arrays(source, where, columns, call.settings, call.report));
  };
}

Call::Work chunks_work(const Keywords& options) {
  return [files = files_of(options), points = nb::cast<std::size_t>(options["points"]),
          where = options.text("where"), columns = columns_of(options)](Call& call) {
    const auto take = [&](Arrays chunk) { call.offer(std::move(chunk)); };
    read_chunks(files, points, where, columns, take, call.settings, call.report);
    return nullptr;
  };
}

Call::Work write_work(const Keywords& options) {
  return [arrays = std::get<Arrays>(source_of(options["source"])), output = options.text("output"),
          how = write_options_of(options)](Call& call) {
    write_arrays(arrays, output, how, call.settings, call.report);
    return nullptr;
  };
}

Call::Work knn_work(const Keywords& options) {
  NeighborOptions search{.neighborhood = {nb::cast<std::uint32_t>(options["k"]),
                                          options.get<double>("radius").value_or(infinity)},
                         .where = options.text("where")};
  if (options.has("queries")) search.queries = source_of(options["queries"]);
  return [source = source_of(options["source"]), search](Call& call) {
    return [found = find_neighbors(source, search, call.settings, call.report),
            k = std::size_t{search.neighborhood.k}] {
      return nb::make_tuple(to_numpy(found.indices, {found.size, k}),
                            to_numpy(found.distances, {found.size, k}));
    };
  };
}

Call::Work info_work(const Keywords& options) {
  return [files = files_of(options), where = options.text("where")](Call& call) {
    return [json = info_as_json(files, where, call.settings, call.report)] { return to_str(json); };
  };
}

Call::Work raster_work(const Keywords& options) {
  const RasterOptions raster{
      .cell = nb::cast<double>(options["cell"]),
      .value = options.text("value"),
      .where = options.text("where"),
      .statistic = static_cast<Statistic>(nb::cast<std::uint8_t>(options["statistic"])),
      .bounds = options.several<double, 4>("bounds"),
      .gap = options.get<double>("gap")};
  return [source = source_of(options["source"]), output = options.text("output"),
          format = options.text("output_format"), raster](Call& call) {
    write_raster(source, output, format, raster, call.settings, call.report);
    return nullptr;
  };
}

std::optional<Vec3> vector_of(const Keywords& options, const char* key) {
  const auto values = options.several<double, 3>(key);
  return values ? std::optional(Vec3{(*values)[0], (*values)[1], (*values)[2]}) : std::nullopt;
}

Call::Work render_work(const Keywords& options) {
  std::vector<Source> clouds{source_of(options["source"])};
  if (options.has("beside")) clouds.push_back(source_of(options["beside"]));
  const DrawOptions look{.where = options.text("where"),
                         .color = options.text("color"),
                         .range = options.several<double, 2>("range"),
                         .size = options.several<int, 2>("size"),
                         .up = vector_of(options, "up"),
                         .azimuth = options.get<double>("azimuth"),
                         .elevation = options.get<double>("elevation"),
                         .center = vector_of(options, "center"),
                         .cut = options.get<double>("cut"),
                         .zoom = nb::cast<double>(options["zoom"]),
                         .point_size = nb::cast<double>(options["point_size"])};
  return [clouds, look, output = options.text("output")](Call& call) {
    return [png = draw_picture(clouds, output, look, call.settings, call.report)] {
      return nb::bytes(png.data(), png.size());
    };
  };
}

Call::Work align_work(const Keywords& options) {
  AlignOptions how{.where = options.text("where")};
  if (const auto start = options.several<double, 16>("start")) {
    for (std::size_t i = 0; i < start->size(); ++i) how.start[i / 4][i % 4] = (*start)[i];
  }
  return [moving = source_of(options["source"]), fixed = source_of(options["to"]), how](Call& call) {
    return [found = align(moving, fixed, how, call.settings, call.report)] {
      nb::list matrix;
      for (const auto& row : found.matrix) matrix.append(nb::make_tuple(row[0], row[1], row[2], row[3]));
      return nb::make_tuple(matrix, found.residual, found.overlap, to_strs(found.free_directions));
    };
  };
}

/// Holds the folder's lock until Python says that it is done.
struct PlannedJob {
  const Job& get() const { return job.value(); }

  std::optional<Job> job;
};

Call::Work plan_work(const Keywords& options) {
  const JobRequest request{.files = files_of(options),
                           .steps = options.texts("steps"),
                           .where = options.text("where"),
                           .shards = options.get<std::size_t>("shards").value_or(0)};
  return [request, folder = options.text("job")](Call& call) {
    JobRequest settled = request;
    settled.settings = call.settings;
    return [job = Job::plan(folder, settled, parse_steps)] { return nb::cast(PlannedJob{job}); };
  };
}

/// Runs the tasks here, or only sums up those that others have run.
Call::Work finish_work(const Keywords& options) {
  return [job = nb::cast<const PlannedJob&>(options["planned"]).get(),
          runs_tasks = nb::cast<bool>(options["runs_tasks"])](Call& call) {
    try {
      if (runs_tasks) job.run_here(parse_steps, &call);
      job.finish(call.report, call.counts.emplace());
    } catch (const Error&) {
      job.sum_up(call.report, call.counts.emplace());
      throw;
    }
    return nullptr;
  };
}

nb::list phases_of(const PlannedJob& planned) {
  nb::list phases;
  for (const JobPhase& phase : planned.get().phases()) {
    nb::list tasks;
    for (std::size_t number = 0; number < phase.tasks; ++number) tasks.append(to_str(phase.task(number)));
    phases.append(tasks);
  }
  return phases;
}

nb::list registry() {
  static constexpr std::array kinds{"integer", "number", "choice", "flag",      "vector",
                                    "numbers", "amount", "text",   "expression"};
  nb::list steps;
  for (const StepRegistry known; const StepInfo& step : known.all()) {
    nb::list options;
    for (const Option& option : step.options) {
      options.append(nb::make_tuple(to_str(option.name), kinds.at(static_cast<std::size_t>(option.kind)),
                                    to_str(option.fallback), to_str(option.help), to_strs(option.choices)));
    }
    steps.append(nb::make_tuple(to_str(step.name), to_str(step.summary), to_str(step.effect), options));
  }
  return steps;
}

void translate(const std::exception_ptr& failure, void* /*unused*/) {
  const auto raise_as = [](const char* type, std::string_view message) {
    const nb::object error = nb::module_::import_("pointsweep._errors").attr(type);
    PyErr_SetObject(error.ptr(), to_str(message).ptr());
  };
  try {
    std::rethrow_exception(failure);
  } catch (const UsageError& error) {
    raise_as("UsageError", error.what());
  } catch (const InputError& error) {
    raise_as("InputError", error.what());
  } catch (const Cancelled&) {
    raise_as("ResourceError", "the work was cancelled; call again to go on");
  } catch (const Error& error) {
    raise_as("ResourceError", error.what());
  } catch (const std::bad_alloc&) {
    raise_as("ResourceError", "the system refused memory; lower memory or threads, or raise its limit");
  } catch (const std::system_error& error) {
    raise_as("ResourceError", error.what());
  } catch (const std::logic_error& error) {
    raise_as("Error", std::string(error.what()) + "; this is a bug in pointsweep, please report it");
  }
}

void define_classes(nb::module_& module) {
  nb::class_<Call>(module, "Call", nb::is_weak_referenceable())
      .def("wait", &Call::wait, nb::call_guard<nb::gil_scoped_release>())
      .def("close", &Call::close)
      .def("news", &Call::news)
      .def("take_chunk", &Call::take_chunk)
      .def("result", &Call::result)
      .def("report_json", &Call::report_json);
  nb::class_<PlannedJob>(module, "PlannedJob")
      .def("folder", [](const PlannedJob& planned) { return to_str(planned.get().folder()); })
      .def("phases", phases_of)
      .def("log_path", [](const PlannedJob& planned,
                          nb::handle task) { return to_str(planned.get().log_path(from_str(task))); })
      .def("record_failure",
           [](const PlannedJob& planned, nb::handle task, nb::handle error) {
             planned.get().record_failure(from_str(task), from_str(error));
           })
      .def("cancel", [](const PlannedJob& planned) { planned.get().cancel(); })
      .def("close", [](PlannedJob& planned) { planned.job.reset(); });
}

void define_module(nb::module_& module) {
  nb::set_leak_warnings(false);  // A traceback that outlives the interpreter may hold a call.
  nb::register_exception_translator(translate, nullptr);
  define_classes(module);
  module.attr("version") = POINTSWEEP_VERSION;
  module.def("registry", registry);
  module.def("check_step", [](nb::handle step) { StepRegistry().parse({from_str(step)}); });
  module.def("parse_size", [](nb::handle text) {
    const std::optional<std::uint64_t> size = parse_size(from_str(text));
    return size ? nb::cast(*size) : nb::none();
  });
  using Prepare = Call::Work (*)(const Keywords&);
  for (const auto& [name, prepare] :
       std::initializer_list<std::pair<const char*, Prepare>>{{"run", run_work},
                                                              {"process", process_work},
                                                              {"read", read_work},
                                                              {"chunks", chunks_work},
                                                              {"write", write_work},
                                                              {"knn", knn_work},
                                                              {"info", info_work},
                                                              {"raster", raster_work},
                                                              {"render", render_work},
                                                              {"align", align_work},
                                                              {"plan", plan_work},
                                                              {"finish", finish_work}}) {
    const auto start = [make = prepare](const nb::dict& dict) {
      const Keywords options(dict);
      return new Call(settings_of(options), make(options));
    };
    module.def(name, start, nb::rv_policy::take_ownership);
  }
}

}  // namespace
}  // namespace pointsweep::python

NB_MODULE(_native, module) {  // NOLINT: the names are Python's.
  pointsweep::python::define_module(module);
}
