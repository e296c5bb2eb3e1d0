#include <fmt/core.h>

#include <algorithm>

#include "core/base/spelling.h"
#include "operators/denoising/fair.h"
#include "operators/denoising/mollify.h"
#include "operators/denoising/smooth.h"
#include "operators/describing/curvatures.h"
#include "operators/describing/features.h"
#include "operators/describing/splats.h"
#include "operators/normals/normals.h"
#include "operators/resampling/reindex.h"
#include "operators/resampling/thin.h"
#include "operators/resampling/upsample.h"
#include "operators/resampling/voxel.h"
#include "operators/selecting/outliers.h"
#include "operators/selecting/strays.h"
#include "pointsweep/steps.h"

namespace pointsweep {

StepRegistry::StepRegistry() {
  add(normals_step());
  add(splats_step());
  add(mollify_step());
  add(fair_step());
  add(smooth_step());
  add(curvatures_step());
  add(features_step());
  add(strays_step());
  add(outliers_step());
  add(thin_step());
  add(voxel_step());
  add(upsample_step());
  add(reindex_step());
}

void StepRegistry::add(StepInfo info) {
  if (std::ranges::find(steps_, info.name, &StepInfo::name) != steps_.end()) {
    throw UsageError(fmt::format("there is already a step named '{}'; choose another name", info.name));
  }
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
  Chain chain;
  NormalFit last_fit;
  for (const std::string_view text : steps) {
    const std::size_t colon = std::min(text.find(':'), text.size());
    const StepInfo& info = find(text.substr(0, colon));
    const Options options(info.options, info.name, text.substr(std::min(colon + 1, text.size())));
    if (info.name == "normals") last_fit = NormalFit::from(options);
    try {
      chain.push_back({info.name, info.make(options)});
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
