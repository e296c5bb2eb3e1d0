#include "stream/formats/common/header_lines.h"

#include <fmt/core.h>

#include "core/base/numbers.h"
#include "core/base/words.h"
#include "stream/formats/common/limits.h"

namespace pointsweep {

std::string_view header_line(InputBuffer& input, std::string_view last) {
  if (input.offset() == 0 && input.peek(3) == "\xef\xbb\xbf") input.skip(3);
  const auto line = input.line();
  if (!line || input.line_was_cut()) {
    input.fail_at_line(
        input.offset() == 0
            ? "the file is empty; copy or export it again"
            : fmt::format("the file ends at byte {}, before the end of the header's '{}' line; "
                          "it is cut short, so copy or export it again",
                          input.offset(), last));
  }
  if (input.offset() > limits::header_bytes) {
    input.fail_at_line(fmt::format("the header has no '{}' within the limit of {}; shorten its comments",
                                   last, describe_bytes(limits::header_bytes)));
  }
  return *line;
}

std::uint64_t header_count(const InputBuffer& input, std::string_view word) {
  const auto count = parse_count(word);
  if (!count) input.fail_at_line(fmt::format("{} is not a count; correct the header", excerpt(word)));
  return *count;
}

}  // namespace pointsweep
