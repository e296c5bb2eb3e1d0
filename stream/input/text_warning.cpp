#include "stream/input/text_warning.h"

#include <fmt/core.h>

#include "core/base/expression.h"
#include "core/base/words.h"

namespace pointsweep {

void warn_of_text_in(std::string_view expression, const Metadata& metadata, Monitor& monitor) {
  if (expression.empty()) return;
  for (const TextField& field : metadata.text_fields) {
    if (!Expression(expression).reads(field.name)) continue;
    monitor.warn(fmt::format(
        "the column {} holds text, and to an expression all but plain numbers are NaN, as are 007 and 1.50{}",
        excerpt(field.name), field.has_words ? "" : "; to make numbers of them, convert to PLY first"));
  }
}

}  // namespace pointsweep
