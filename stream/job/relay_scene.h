#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "core/engine/georeference.h"
#include "pointsweep/step.h"

namespace pointsweep::job {

/// Passes every call on to another scene, for a class that wants to see some of them.
class RelayScene : public Scene, public Placing {
 public:
  explicit RelayScene(Scene& scene) : scene_(scene) {}

  void enqueue(Pass pass) override { scene_.enqueue(std::move(pass)); }
  void flush(const Columns& keep) override { scene_.flush(keep); }
  std::uint64_t size() override { return scene_.size(); }
  Column<Vec3> positions() const override { return scene_.positions(); }
  void move_to(Column<Vec3> positions) override { scene_.move_to(positions); }
  const CoordinateGrid& grid() const override { return scene_.grid(); }
  std::optional<Column<Vec3f>> normals() const override { return scene_.normals(); }
  bool normals_are_stale() const override { return scene_.normals_are_stale(); }
  void set_normals(Column<Vec3f> normals) override { scene_.set_normals(normals); }
  void publish_normals() override { scene_.publish_normals(); }
  void publish(AnyColumn column, std::vector<OutputField> fields) override {
    scene_.publish(column, std::move(fields));
  }
  bool has_field(std::string_view name) const override { return scene_.has_field(name); }
  Column<double> field(std::string_view name) override { return scene_.field(name); }
  std::span<const Station> stations() const override { return scene_.stations(); }
  std::uint64_t index_stride() const override { return scene_.index_stride(); }
  void retain(Column<std::uint8_t> keep) override { scene_.retain(keep); }
  void multiply(AnyColumn positions) override { scene_.multiply(positions); }
  void reindex() override { scene_.reindex(); }
  Counter tally(std::string_view what) override { return scene_.tally(what); }
  Cloud& cloud() override { return scene_.cloud(); }
  Runtime& runtime() override { return scene_.runtime(); }
  Columns columns() const override { return scene_.columns(); }
  std::span<const FileStart> input_files() const override { return scene_.input_files(); }
  double metres_per_unit() const override { return scene_.metres_per_unit(); }
  void notice_later(const std::function<std::string()>& message) override { scene_.notice_later(message); }
  void figure_later(std::string_view what, const std::function<double()>& value) override {
    scene_.figure_later(what, value);
  }
  Column<std::uint8_t> candidates() override { return scene_.candidates(); }
  std::optional<Field> field_type(std::string_view name) const override { return scene_.field_type(name); }
  Column<double> evaluate(std::string_view expression) override { return scene_.evaluate(expression); }
  std::pair<Field, AnyColumn> other_field(std::string_view name) override { return scene_.other_field(name); }
  AnyColumn reduce(Column<GroupKey> keys, AnyColumn values, const Fold& fold, const Columns& keep) override {
    return scene_.reduce(keys, values, fold, keep);
  }

  Georeference& georeference() override { return Placing::of(scene_).georeference(); }
  void relocate(const std::shared_ptr<const Mapping>& mapping) override {
    Placing::of(scene_).relocate(mapping);
  }
  std::shared_ptr<const WorkingFrame> frame() const override { return Placing::of(scene_).frame(); }

 protected:
  Scene& scene_;
};

/// A step that is given as its parts.
class RelayStep final : public Step {
 public:
  RelayStep(Needs needs, std::function<void(Scene&)> apply)
      : needs_(std::move(needs)), apply_(std::move(apply)) {}

  Needs needs() const override { return needs_; }
  void apply(Scene& scene) const override { apply_(scene); }

 private:
  Needs needs_;
  std::function<void(Scene&)> apply_;
};

}  // namespace pointsweep::job
