#include <fmt/core.h>

#include <algorithm>

#include "core/base/spelling.h"
#include "operators/comparing/distance.h"
#include "operators/comparing/reproject.h"
#include "operators/comparing/transfer.h"
#include "operators/comparing/transform.h"
#include "operators/denoising/denoise.h"
#include "operators/denoising/fair.h"
#include "operators/denoising/mollify.h"
#include "operators/denoising/smooth.h"
#include "operators/describing/curvatures.h"
#include "operators/describing/features.h"
#include "operators/describing/splats.h"
#include "operators/normals/normals.h"
#include "operators/resampling/reindex.h"
#include "operators/resampling/sample.h"
#include "operators/resampling/thin.h"
#include "operators/resampling/upsample.h"
#include "operators/resampling/voxel.h"
#include "operators/selecting/assign.h"
#include "operators/selecting/crop.h"
#include "operators/selecting/filter.h"
#include "operators/selecting/outliers.h"
#include "operators/selecting/strays.h"
#include "operators/terrain/ground.h"
#include "operators/terrain/height.h"
#include "pointsweep/steps.h"

namespace pointsweep {
namespace {

/// Declares an option of the selection, unless the step has one of that name for a purpose of its own.
void offer(StepInfo& info, bool& takes, const char* name, const char* help) {
  takes = takes && std::ranges::count(info.options, name, &Option::name) == 0;
  if (takes) info.options.push_back({.name = name, .kind = Option::Kind::expression, .help = help});
}

NamedStep named_step(const StepInfo& info, const Options& options, std::string_view where) {
  if (!info.takes_where && !where.empty())
    throw UsageError("it takes all points; give the other steps a where of their own");
  return {info.name, info.make(options),
          info.takes_where && options.given("where") ? options.text("where") : std::string(where),
          info.takes_among && options.given("among") ? options.text("among") : ""};
}

}  // namespace

StepRegistry::StepRegistry() {
  add(normals_step());
  add(splats_step());
  add(mollify_step());
  add(fair_step());
  add(smooth_step());
  add(denoise_step());
  add(curvatures_step());
  add(features_step());
  add(strays_step());
  add(outliers_step());
  add(thin_step());
  add(voxel_step());
  add(sample_step());
  add(upsample_step());
  add(reindex_step());
  add(filter_step());
  add(crop_step());
  add(assign_step());
  add(reproject_step());
  add(transform_step());
  add(distance_step());
  add(transfer_step());
  add(ground_step());
  add(height_step());
}

void StepRegistry::add(StepInfo info) {
  if (std::ranges::find(steps_, info.name, &StepInfo::name) != steps_.end()) {
    throw UsageError(fmt::format("there is already a step named '{}'; choose another name", info.name));
  }
  offer(info, info.takes_where, "where", "The points that it acts on, as if they were the whole cloud");
  offer(info, info.takes_among, "among", "The points that may be neighbours");
  steps_.push_back(std::move(info));
}

const StepInfo& StepRegistry::find(std::string_view name) const {
  std::vector<std::string> names;
  for (const StepInfo& info : steps_) {
    if (info.name == name) return info;
    names.push_back(info.name);
  }
  throw UsageError(fmt::format("there is no step '{}'; {}", name, suggestion(name, names)));
}

Chain StepRegistry::parse(const std::vector<std::string>& steps) const {
  return parse(steps, "");
}

Chain StepRegistry::parse(const std::vector<std::string>& steps, std::string_view where) const {
  Chain chain;
  NormalFit last_fit;
  for (const std::string_view text : steps) {
    const std::size_t colon = std::min(text.find(':'), text.size());
    const StepInfo& info = find(text.substr(0, colon));
    const Options options(info.options, info.name, text.substr(std::min(colon + 1, text.size())));
    if (info.name == "normals") last_fit = NormalFit::from(options);
    try {
      chain.push_back(named_step(info, options, where));
    } catch (const UsageError& error) {
      throw UsageError(fmt::format("step '{}': {}", info.name, error.what()));
    }
  }
  if (std::ranges::any_of(chain, [](const NamedStep& named) { return named.step->needs().uses_normals; })) {
    chain.push_back({"normals (renewed)", closing_step(last_fit)});
  }
  return chain;
}

}  // namespace pointsweep
