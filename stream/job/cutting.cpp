#include "stream/job/cutting.h"

#include <algorithm>
#include <array>

#include "stream/formats/sources.h"
#include "stream/input/listing.h"
#include "stream/job/proof.h"
#include "stream/job/relay_scene.h"
#include "stream/job/stored_source.h"
#include "stream/pipeline/pipeline.h"

namespace pointsweep::job {
namespace {

/// What a step was seen to do.
struct Conduct {
  bool is_pointwise = false;
  bool moves = false;
  bool removes = false;
  bool relocates = false;
  bool needs_inputs = false;  ///< See `Cutting::tail`.
  bool retypes = false;       ///< The type of a field then depends on whether any point is left out.
  bool is_closed = false;
  bool ends_search = false;  ///< The next step cannot use its neighbours,
  bool may_end = false;      ///< or would get the same result from rows.
};

/// What a scene holds that rows do not.
struct Hidden {
  bool has_old_anchors = false;
  bool has_set_normals = false;
  bool publishes_normals = false;
};

class Recorder final : public RelayScene {
 public:
  Recorder(Scene& scene, Conduct& conduct, Hidden& hidden)
      : RelayScene(scene), conduct_(conduct), hidden_(hidden) {}

  void move_to(Column<Vec3> positions) override {
    conduct_.moves = hidden_.has_old_anchors = true;
    scene_.move_to(positions);
  }
  void retain(Column<std::uint8_t> keep) override {
    conduct_.removes = conduct_.ends_search = true;
    hidden_.has_old_anchors = false;
    scene_.retain(keep);
  }
  void reindex() override {
    conduct_.ends_search = std::exchange(hidden_.has_old_anchors, false) || conduct_.ends_search;
    scene_.reindex();
  }
  void set_normals(Column<Vec3f> normals) override {
    hidden_.has_set_normals = true;
    scene_.set_normals(normals);
  }
  void publish_normals() override {
    hidden_.publishes_normals = true;
    note_types({{"nx"}, {"ny"}, {"nz"}});
    scene_.publish_normals();
  }
  void publish(AnyColumn column, std::vector<OutputField> fields) override {
    note_types(fields);
    scene_.publish(column, std::move(fields));
  }
  void multiply(AnyColumn positions) override {
    conduct_.needs_inputs = conduct_.removes = true;
    scene_.multiply(positions);
  }
  std::span<const Station> stations() const override {
    conduct_.needs_inputs = true;
    return scene_.stations();
  }
  std::span<const FileStart> input_files() const override {
    conduct_.needs_inputs = true;
    return scene_.input_files();
  }
  void relocate(const std::shared_ptr<const Mapping>& mapping) override {
    conduct_.needs_inputs = conduct_.relocates = true;
    RelayScene::relocate(mapping);
  }

  bool is_all_in_rows() const {
    const bool has_private_normals = hidden_.has_set_normals && !hidden_.publishes_normals;
    return !hidden_.has_old_anchors && (!normals() || (!normals_are_stale() && !has_private_normals));
  }

 private:
  void note_types(const std::vector<OutputField>& fields) {
    for (const OutputField& field : fields) {
      const std::optional<Field> old = field.name.empty() ? std::nullopt : field_type(field.name);
      if (old && (old->type != field.type || old->scale != field.scale || old->offset != field.offset))
        conduct_.retypes = !conduct_.is_pointwise;
    }
  }

  Conduct& conduct_;
  Hidden& hidden_;
};

/// Runs steps on no points, and says nothing to the user.
class Rehearsal {
 public:
  explicit Rehearsal(Crs crs) : crs_(std::move(crs)) {}

  /// The schema of the result.
  Schema run(const Chain& chain, const Schema& schema) {
    const OpenOther open_other = [](const OtherCloud& other, Runtime& runtime) {
      const Files files{.inputs = {other.path}};
      InputFile first(list_inputs(files, nullptr).front(), files.read, runtime);
      return std::make_unique<StoredSource>(first.reader().schema(), Crs(), runtime);
    };
    StoredSource none(schema, crs_, runtime_);
    const Settings settings;
    Pipeline pipeline(none, chain, {settings, runtime_, open_other});
    return pipeline.process(whole)->schema();
  }

  bool needs_frame(const Schema& schema) {
    return CloudCrs(crs_, schema, {}, runtime_).make_frame() != nullptr;
  }

 private:
  static constexpr std::array<std::uint64_t, 1> whole{0};

  Crs crs_;
  Report report_;
  Runtime runtime_{{.memory = unlimited_memory, .cache = MemoryBudget::Cache::unbounded}, report_};
};

bool counts_rows(const NamedStep& named) {
  return std::ranges::any_of(expressions_of(named), [](const std::string& text) {
    const Expression expression(text);
    return expression.reads(Expression::Variable::Kind::index) ||
           expression.reads(Expression::Variable::Kind::file);
  });
}

class Cutter {
 public:
  Cutter(const Chain& chain, const Schema& schema, const Crs& crs)
      : chain_(chain),
        steps_(steps_between(chain, 0, chain.size(), Closers::without)),
        schema_(with_labels(schema)),
        rehearsal_(crs),
        conducts_(steps_.size()) {}

  Cutting cut() {
    if (std::ranges::any_of(steps_, counts_rows)) return {.obstacle = "a step reads index or file"};
    const Schema result = observe();
    if (!std::ranges::all_of(conducts_, &Conduct::is_pointwise) && rehearsal_.needs_frame(schema_))
      return {.obstacle = "the axes of the CRS differ in their units"};
    protect_numbers();
    find_tail();
    Schema schema = schema_;
    for (std::size_t first = 0, last = 0; first < cutting_.tail; first = last) {
      while (!conducts_[last++].may_end) continue;
      schema = add(first, last, schema);
    }
    for (std::size_t number = 0; number < cutting_.spans.size(); ++number) describe(number);
    if (!gives(result)) return {.obstacle = "its steps write the same columns in turn"};
    return cutting_;
  }

 private:
  Schema observe() {
    Chain watched;
    Hidden hidden;
    std::size_t present = 0;
    for (std::size_t number = 0; number < steps_.size(); ++number) {
      const NamedStep& named = steps_[number];
      Conduct& conduct = conducts_[number];
      conduct.is_pointwise = named.step->needs().is_pointwise;
      watched.push_back(named);
      watched.back().step = std::make_shared<RelayStep>(named.step->needs(), [&, number](Scene& scene) {
        present = number;
        Hidden own;
        Recorder recorder(scene, conduct, conduct.is_pointwise ? own : hidden);
        named.step->apply(recorder);
        conduct.may_end = conduct.is_pointwise || recorder.is_all_in_rows();
      });
    }
    for (NamedStep& closer : steps_between(chain_, 0, 0)) {
      const auto apply = [&, step = closer.step](Scene& scene) {
        const auto before = scene.normals();
        Recorder recorder(scene, conducts_[present], hidden);
        step->apply(recorder);
        conducts_[present].is_closed = conducts_[present].is_closed || scene.normals() != before;
      };
      closer.step = std::make_shared<RelayStep>(closer.step->needs(), apply);
      watched.push_back(closer);
    }
    // Closers follow wherever the plain run starts afresh.
    watched.push_back({"", std::make_shared<RelayStep>(Needs{.closes = true}, [&](Scene&) {
                         conducts_[present].may_end = conducts_[present].ends_search = true;
                         hidden = {};
                       })});
    return rehearsal_.run(watched, schema_);
  }

  /// Within a leg the points keep their numbers, and rows would number them anew.
  void protect_numbers() {
    for (std::size_t first = 0, last = 0; first < steps_.size(); first = last) {
      bool has_removed = false;
      std::size_t fragile = first;
      do {
        if ((has_removed && steps_[last].step->needs().uses_index_values) || conducts_[last].retypes)
          fragile = last;
        has_removed = has_removed || conducts_[last].removes;
      } while (++last < steps_.size() && !conducts_[last - 1].is_pointwise && !conducts_[last].is_pointwise &&
               Selection(steps_[first]).may_share_with(Selection(steps_[last])));
      for (std::size_t number = first; number < fragile; ++number) conducts_[number].may_end = false;
    }
  }

  void find_tail() {
    std::size_t& tail = cutting_.tail;
    tail = std::ranges::find_if(conducts_, &Conduct::needs_inputs) - conducts_.begin();
    while (tail > 0 && !conducts_[tail - 1].may_end) --tail;
    const std::span<const Conduct> all = conducts_;
    cutting_.has_pointwise_tail = std::ranges::all_of(all.subspan(tail), &Conduct::is_pointwise);
    cutting_.relocates = std::ranges::any_of(all, &Conduct::relocates);
    // A sorted cloud's bounds may include where its points stood at first.
    const auto shrinks = [](const Conduct& step) {
      return !step.is_pointwise && (step.moves || step.removes);
    };
    cutting_.has_tight_bounds = std::ranges::none_of(all.first(tail), shrinks) || all.back().is_pointwise;
  }

  /// Adds steps that cannot be cut apart, and returns the schema after them.
  Schema add(std::size_t first, std::size_t last, const Schema& schema) {
    Proof proof({});
    Schema result = rehearsal_.run(proof.watched(steps_between(chain_, first, last)), schema);
    if (proof.has_summed()) result = rehearsal_.run(steps_between(chain_, first, last), schema);
    const auto own = std::span(conducts_).subspan(first, last - first);
    // Such steps are joined only to protect numbers, and would not share one cloud.
    const bool is_spread = proof.holds() && std::ranges::none_of(own, &Conduct::retypes) &&
                           (!proof.has_summed() || (own.size() == 1 && !own[0].is_closed)) &&
                           std::ranges::none_of(own.first(own.size() - 1), &Conduct::ends_search);
    std::vector<Span>& spans = cutting_.spans;
    const bool sums = is_spread && proof.has_summed();
    // Rows have room for one summand.
    const bool has_summand = spans.size() > 1 && spans[spans.size() - 2].last > spans.back().first;
    const bool joins = !spans.empty() && !(sums && has_summand) &&
                       (own[0].is_pointwise || (!is_spread && !spans.back().is_spread) ||
                        (is_spread && spans.back().is_spread && !conducts_[first - 1].is_pointwise &&
                         !conducts_[first - 1].ends_search));
    if (!joins) spans.push_back({.first = first, .is_spread = is_spread});
    spans.back().last = last;
    spans.back().spacings += proof.outlook().spacings;
    spans.back().length += proof.outlook().length;
    if (sums) spans.push_back({.first = first, .last = last});
    return result;
  }

  void describe(std::size_t place) {
    Span& span = cutting_.spans[place];
    const std::size_t last = place + 1 < cutting_.spans.size() ? cutting_.spans[place + 1].first : span.last;
    span.names = names_between(chain_, span.first, span.last) + (last < span.last ? " (its sums)" : "");
    for (std::size_t number = span.first; number < last; ++number) {
      span.is_closed = span.is_closed || conducts_[number].is_closed;
      if (conducts_[number].removes)
        span.removers += (span.removers.empty() ? "" : ", ") + steps_[number].name;
    }
  }

  /// Whether the spans and the tail, one after another, give the columns of the plain run.
  bool gives(const Schema& result) {
    Schema schema = schema_;
    for (const Span& span : cutting_.spans)
      schema = rehearsal_.run(steps_between(chain_, span.first, span.last), schema);
    return rehearsal_.run(steps_between(chain_, cutting_.tail, steps_.size()), schema) == result;
  }

  const Chain& chain_;
  const Chain steps_;
  const Schema schema_;
  Rehearsal rehearsal_;
  std::vector<Conduct> conducts_;
  Cutting cutting_;
};

}  // namespace

Chain steps_between(const Chain& chain, std::size_t first, std::size_t last, Closers closers) {
  Chain result;
  for (std::size_t number = 0; const NamedStep& named : chain) {
    const bool closes = named.step->needs().closes;
    if (closes ? closers == Closers::with : first <= number && number < last) result.push_back(named);
    number += closes ? 0 : 1;
  }
  return result;
}

std::string names_between(const Chain& chain, std::size_t first, std::size_t last) {
  std::string names;
  for (const NamedStep& named : steps_between(chain, first, last, Closers::without))
    names += (names.empty() ? "" : ", ") + named.name;
  return names;
}

Cutting cut_chain(const Chain& chain, const Schema& schema, const Crs& crs) {
  try {
    return Cutter(chain, schema, crs).cut();
  } catch (const Error&) {
    // The plain run tells whether it is a mistake.
    return {.obstacle = "a step needs the inputs as a whole"};
  }
}

}  // namespace pointsweep::job
