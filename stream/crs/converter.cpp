#include "stream/crs/converter.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "pointsweep/error.h"
#include "stream/crs/proj.h"

namespace pointsweep {
namespace {

constexpr std::uint64_t running_bytes = 3 * mebibyte;  // The pages of PROJ's code that conversions touch.
constexpr std::uint64_t grid_bytes = 6 * mebibyte;     // What PROJ caches of grids, for each worker.

}  // namespace

struct Converter::Worker {
  Vec3 run(const std::vector<std::string>& pipelines, std::size_t at, PJ_DIRECTION direction,
           const Vec3& point) {
    if (!context) context.emplace();
    objects.resize(pipelines.size());
    if (!objects[at]) objects[at].reset(PROJ_CALL(proj_create)(*context, pipelines[at].c_str()));
    if (!objects[at]) {
      throw InputError(fmt::format("PROJ cannot set up '{:.300}' ({}); check its grid files", pipelines[at],
                                   context->complaint()));
    }
    const PJ_COORD result = convert(objects[at].get(), direction, {{point.x, point.y, point.z, HUGE_VAL}});
    return {result.v[0], result.v[1], result.v[2]};
  }

  decltype(&proj_trans) convert = PROJ_CALL(proj_trans);
  std::optional<proj::Context> context;
  std::vector<proj::Object> objects;
};

Converter::Converter(std::vector<std::string> pipelines, Runtime& runtime)
    : pipelines_(std::move(pipelines)) {
  const bool has_grids = std::ranges::any_of(
      pipelines_, [](const std::string& pipeline) { return pipeline.find("grids=") != std::string::npos; });
  const std::uint64_t affordable = runtime.memory.working_share() / 6 / grid_bytes;
  const std::uint64_t workers =
      has_grids ? std::clamp<std::uint64_t>(affordable, 1, runtime.threads) : runtime.threads;
  reservation_ = {runtime.memory, running_bytes + workers * (has_grids ? grid_bytes : 64 * kibibyte), "PROJ"};
  while (idle_.size() < workers) idle_.push_back(std::make_unique<Worker>());
}

Converter::~Converter() = default;

Converter::Lease::Lease(const Converter& converter) : converter_(converter) {
  std::unique_lock lock(converter.mutex_);
  converter.returned_.wait(lock, [&] { return !converter.idle_.empty(); });
  worker_ = std::move(converter.idle_.back());
  converter.idle_.pop_back();
}

Converter::Lease::~Lease() {
  const std::lock_guard lock(converter_.mutex_);
  converter_.idle_.push_back(std::move(worker_));
  converter_.returned_.notify_one();
}

Vec3 Converter::Lease::forward(std::size_t pipeline, const Vec3& point) {
  return worker_->run(converter_.pipelines_, pipeline, PJ_FWD, point);
}

Vec3 Converter::Lease::backward(std::size_t pipeline, const Vec3& point) {
  return worker_->run(converter_.pipelines_, pipeline, PJ_INV, point);
}

}  // namespace pointsweep
