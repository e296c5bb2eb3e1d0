#include "operators/comparing/reproject.h"

#include <fmt/core.h>

#include <cmath>

#include "core/engine/georeference.h"
#include "core/storage/runtime.h"

namespace pointsweep {
namespace {

class Reproject final : public Step, public Reprojecting {
 public:
  explicit Reproject(const Options& options) {
    if (!options.given("to")) throw UsageError("name the target system, as in reproject:to=EPSG:25832");
    request_ = {options.text("to"), options.given("from") ? options.text("from") : "", options.flag("rough"),
                options.flag("anywhere")};
  }

  const Reprojection& request() const override { return request_; }
  Needs needs() const override { return Placing::needs(); }
  void apply(Scene& scene) const override {
    Placing& placing = Placing::of(scene);
    Georeference& place = placing.georeference();
    const auto height_unit = [&] { return scene.has_field("height") ? place.local_scale()({}).z : 1; };
    const double before = height_unit();
    placing.relocate(place.reproject(request_));
    if (request_.from.empty() && std::abs(height_unit() / before - 1) > 1e-5) {
      scene.runtime().monitor.warn(
          fmt::format("reproject changes the unit of z, but the column height keeps its values; to convert "
                      "them, add -s 'assign:height=height*{:.9g}'",
                      before / height_unit()));
    }
  }

 private:
  Reprojection request_;
};

}  // namespace

StepInfo reproject_step() {
  using Kind = Option::Kind;
  return {
      .name = "reproject",
      .summary = "Convert the points to another coordinate reference system",
      .effect = "positions, normals, stations and the CRS",
      .options =
          {{"to", Kind::text, "", "The target: a code such as EPSG:25832, a PROJ string, or a file of WKT"},
           {"from", Kind::text, "", "The input's system, if it names none or a wrong one"},
           {"rough", Kind::flag, "false",
            "Accept a rougher way if a datum grid is missing, or no shift between the datums is known"},
           {"anywhere", Kind::flag, "false", "Accept points far outside the target's area of use"}},
      .make = [](const Options& options) { return std::make_unique<Reproject>(options); },
      .takes_where = false,
      .takes_among = false};
}

}  // namespace pointsweep
