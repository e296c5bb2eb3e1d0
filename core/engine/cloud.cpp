#include "core/engine/cloud.h"

#include <algorithm>
#include <atomic>
#include <limits>

#include "core/base/pool.h"
#include "core/engine/roles.h"
#include "core/storage/record_writer.h"

namespace pointsweep {
namespace {

void add_new(Columns& columns, const Columns& more) {
  for (const AnyColumn& column : more) {
    if (!contains(columns, column) && !is_built_in(column)) columns.push_back(column);
  }
}

Columns masks_of(const Pass& pass) {
  return pass.queries ? Columns{*pass.queries} : Columns{};
}

bool writes_queries(const SweepPlan& plan, const Pass& later) {
  return later.queries && std::ranges::any_of(plan.passes, [&](const Pass& pass) {
           return contains(pass.writes, *later.queries);
         });
}

/// Moves the passes from `next` on that can share one search into a plan.
SweepPlan take_sweep(std::vector<Pass>& queue, std::size_t& next) {
  SweepPlan plan;
  for (; next < queue.size(); ++next) {
    if (const auto& wanted = queue[next].neighborhood) {
      if (plan.search && (plan.search->radius != wanted->radius || plan.masks != masks_of(queue[next])))
        break;
      if (writes_queries(plan, queue[next])) break;
      const std::uint32_t k = plan.search.value_or(*wanted).k;
      plan.search = {k == 0 || wanted->k == 0 ? 0 : std::max(k, wanted->k), wanted->radius};
      plan.masks = masks_of(queue[next]);
    }
    plan.passes.push_back(std::move(queue[next]));
  }
  return plan;
}

/// A thread's ways into a derived cloud.
struct Exits {
  RecordWriter points;
  std::optional<RecordWriter> guests;
};

/// The pass that writes a derived cloud's points.
Pass export_pass(const Derivation& derivation, const PointLayout& layout, Pool<Exits>& writers) {
  Pass pass{.reads_own = layout.payload};
  pass.reads_own.push_back(derivation.positions);
  pass.reads_own.push_back(index_column);
  if (derivation.keep) pass.reads_own.push_back(*derivation.keep);
  pass.compute = [derivation, layout, &writers](const Batch& batch) {
    const std::size_t copies = derivation.positions.bytes / sizeof(Vec3);
    const auto* positions = reinterpret_cast<const Vec3*>(batch.bytes(derivation.positions));
    const std::uint64_t* indices = batch.in(index_column);
    const std::uint8_t* keep = derivation.keep ? batch.in(*derivation.keep) : nullptr;
    const RecordPacker payload(batch, layout.payload);
    const std::uint8_t* candidates = layout.roles ? batch.in(layout.roles->candidates) : nullptr;
    const auto exits = writers.lease();
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      if (keep != nullptr && keep[i] == 0) continue;
      RecordWriter& writer = exits->guests && candidates[i] == 0 ? *exits->guests : exits->points;
      for (std::size_t copy = 0; copy < copies; ++copy) {
        const Vec3& position = positions[i * copies + copy];
        if (!is_finite(position)) continue;
        std::byte* record = writer.next();
        layout.set(record, position, indices[i] * copies + copy);
        payload.pack(i, record + layout.payload_offset());
      }
    }
  };
  return pass;
}

}  // namespace

AnyColumn AnyColumn::create(std::size_t bytes) {
  static std::atomic<std::uint64_t> next_id{16};
  return {next_id++, bytes};
}

bool is_built_in(AnyColumn column) {
  return column == anchor_column || column == index_column || column == location_column;
}

bool contains(const Columns& columns, AnyColumn column) {
  return std::ranges::find(columns, column) != columns.end();
}

std::uint32_t list_limit(const Pass& pass) {
  return pass.neighborhood && pass.neighborhood->k > 0 ? pass.neighborhood->k
                                                       : std::numeric_limits<std::uint32_t>::max();
}

Cloud::Cloud(Runtime& runtime, Engine& engine, const PointLayout& layout)
    : runtime_(runtime),
      engine_(engine),
      float_anchors_(layout.float_positions),
      anchor_grid_(layout.grid),
      short_indices_(layout.short_indices),
      roles_(layout.roles),
      readable_(layout.payload) {}

void Cloud::enqueue(Pass pass) {
  if (pass.queries) pass.reads_own.push_back(*pass.queries);
  for (const Columns* reads : {&pass.reads, &pass.reads_own}) {
    for (const AnyColumn& column : *reads) {
      ensure(is_built_in(column) || contains(readable_, column),
             "a pass reads a column that was never written, or not kept");
    }
  }
  for (const AnyColumn& column : pass.writes) {
    ensure(!is_built_in(column) && !contains(readable_, column), "a column is written twice");
    readable_.push_back(column);
  }
  queue_.push_back(std::move(pass));
}

void Cloud::flush(const Columns& keep) {
  run_queue(keep, false);
}

void Cloud::finish() {
  run_queue({}, true);
}

void Cloud::run_queue(const Columns& keep, bool is_last) {
  Columns kept;
  add_new(kept, keep);
  for (const AnyColumn& column : kept) ensure(contains(readable_, column), "a column to keep does not exist");
  std::vector<Pass> queue = std::exchange(queue_, {});
  std::vector<bool> searches_all;
  if (roles_) {
    searches_all = confine_to_chosen(queue, kept, *roles_);
    if (!is_last) add_new(kept, {roles_->chosen, roles_->candidates});
  }
  for (std::size_t next = 0; next < queue.size();) {
    const std::size_t first = next;
    SweepPlan plan = take_sweep(queue, next);
    if (roles_ && std::count(searches_all.begin() + first, searches_all.begin() + next, true) == 0)
      plan.masks.push_back(roles_->chosen);
    plan.keep = kept;
    for (std::size_t later = queue.size(); later-- > next;) {
      add_new(plan.keep, queue[later].reads);
      add_new(plan.keep, queue[later].reads_own);
      std::erase_if(plan.keep, [&](AnyColumn column) { return contains(queue[later].writes, column); });
    }
    plan.is_last = is_last && next == queue.size();
    run_sweep(plan);
  }
  readable_ = std::move(kept);
}

std::unique_ptr<Cloud> Cloud::derive(const Derivation& derivation, const Columns& keep) {
  return make_child(derivation, keep, false);
}

std::unique_ptr<Cloud> Cloud::derive_and_finish(const Derivation& derivation) {
  return make_child(derivation, {}, true);
}

std::unique_ptr<Cloud> Cloud::sift(const Derivation& derivation, const PointLayout& layout,
                                   const Columns& keep, bool is_last) {
  if (!has_sieve() || derivation.positions != anchor_column || (roles_ && !layout.roles)) return nullptr;
  Columns needed = keep;
  add_new(needed, layout.payload);
  if (derivation.keep) add_new(needed, {*derivation.keep});
  flush(needed);
  return run_sieve(derivation.keep, layout, is_last);
}

std::unique_ptr<Cloud> Cloud::make_child(const Derivation& derivation, const Columns& keep, bool is_last) {
  PointLayout layout{float_anchors_ && derivation.positions == anchor_column,
                     short_indices_ && derivation.positions.bytes == sizeof(Vec3),
                     {},
                     derivation.keeps_roles ? roles_ : std::nullopt,
                     derivation.positions == anchor_column ? anchor_grid_ : std::nullopt};
  if (layout.roles) layout.payload = {layout.roles->chosen, layout.roles->candidates};
  add_new(layout.payload, derivation.carried);
  if (std::unique_ptr<Cloud> child = sift(derivation, layout, keep, is_last)) return child;
  Spool records(runtime_, layout.record_bytes());
  Spool guests(runtime_, layout.record_bytes());
  const bool has_guests = layout.roles && layout.roles->has_guests;
  Pool<Exits> writers([&] {
    auto exits = std::make_unique<Exits>(Exits{{records, runtime_.charge("re-indexing")}});
    if (has_guests) exits->guests.emplace(guests, runtime_.charge("re-indexing"));
    return exits;
  });
  enqueue(export_pass(derivation, layout, writers));
  run_queue(keep, is_last);
  for (const auto& exits : writers.take_all()) {
    exits->points.flush();
    if (exits->guests) exits->guests->flush();
  }
  return engine_.load(records, layout, has_guests ? &guests : nullptr);
}

void Cloud::deliver(RecordSource& messages, AnyColumn column, std::span<const std::byte> initial,
                    const Combine& combine) {
  ensure(queue_.empty(), "messages are delivered while passes are queued");
  ensure(initial.size() == column.bytes && !contains(readable_, column), "a delivery's column is wrong");
  run_delivery(messages, column, initial, combine);
  readable_.push_back(column);
}

}  // namespace pointsweep
