#include "stream/sweep/window.h"

namespace pointsweep {
namespace {
constexpr const char* purpose = "the active tiles";
}

Window::Window(TileSet& tiles, const SweepPlan& plan, const Stages& stages, Runtime& runtime)
    : tiles_(tiles),
      plan_(plan),
      stages_(stages),
      runtime_(runtime),
      ending_(stages.size()),
      active_(stages.size() > 1 ? tiles.directory().size() : 0, runtime.charge(purpose)),
      points_(tiles, runtime) {
  Columns needed = plan.keep;
  for (const Lifetime& lifetime : stages.lifetimes) needed.push_back(lifetime.column);
  tiles.drop_all_but(needed);
  for (const Lifetime& lifetime : stages.lifetimes) {
    if (lifetime.is_new && lifetime.is_kept) tiles.create(lifetime.column);
    if (lifetime.is_stored && !lifetime.is_kept) ending_[lifetime.last_stage].push_back(&lifetime);
  }
}

Window::~Window() {
  tiles_.drop_all_but(plan_.keep);
}

void Window::admit(std::uint32_t tile) {
  if (active_.empty()) return;
  active_[tile] = std::make_unique<ActiveTile>(ActiveTile{
      {runtime_.memory, sizeof(ActiveTile) + 16, purpose}, {runtime_, stages_.slots}, {runtime_, 0}});
}

Blob& Window::values(std::uint32_t tile, const Lifetime& lifetime) {
  return lifetime.slot ? active_[tile]->slots[*lifetime.slot] : (*tiles_.find(lifetime.column))[tile];
}

void Window::forget(std::uint32_t tile, std::uint32_t stage) {
  for (const Lifetime* lifetime : ending_[stage - 1]) runtime_.store.erase(values(tile, *lifetime));
  if (stage < stages_.size()) return;
  if (!active_.empty()) active_[tile].reset();
  points_.release(tile);
  if (plan_.is_last) runtime_.store.erase(tiles_.points(tile));
}

}  // namespace pointsweep
