#include "stream/pipeline/selection.h"

#include <algorithm>
#include <utility>

#include "core/grid/grid_step.h"

namespace pointsweep {

Selection::Selection(const NamedStep& named) : where(named.where) {
  Needs needs = named.step->needs();
  among = named.among.empty() ? needs.among : named.among;
  skips = needs.skips;
  in_plan = needs.searches_in_plan;
  other = std::move(needs.other);
  is_on_grid = dynamic_cast<const GridStep*>(named.step.get()) != nullptr;
  const bool is_all = is_on_grid && where.empty() && among == "true";
  if ((among == where || is_all) && other.path.empty()) among.clear();
  has_own_numbering = needs.uses_index_values && !where.empty() && among.empty() && other.path.empty();
}

bool Selection::may_share_with(const Selection& next) const {
  return where == next.where && among == next.among && !in_plan && !next.in_plan && other.path.empty() &&
         next.other.path.empty() && is_on_grid == next.is_on_grid;
}

std::vector<std::string> expressions_of(const NamedStep& named) {
  Needs needs = named.step->needs();
  std::vector<std::string> texts = std::move(needs.expressions);
  texts.insert(texts.end(), {named.where, named.among.empty() ? needs.among : named.among});
  std::erase(texts, "");
  return texts;
}

bool reads_index(const NamedStep& named) {
  return std::ranges::any_of(expressions_of(named), [&](const std::string& text) {
    return on_behalf_of(named, [&] { return Expression(text).reads(Expression::Variable::Kind::index); });
  });
}

}  // namespace pointsweep
