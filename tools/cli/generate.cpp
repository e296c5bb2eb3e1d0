#include "stream/synthetic/generate.h"

#include "pointsweep/error.h"
#include "tools/cli/settings.h"

namespace pointsweep::cli {

namespace {

ScanRequest request_of(const Arguments& arguments) {
  const std::string& count_text = arguments.operands()[1];
  const auto count = parse_count(count_text);
  if (!count) throw UsageError("COUNT is a whole number such as 50000 or 1e7, not '" + count_text + "'");
  return {arguments.operands()[0], *count, arguments.integer("seed", 0, UINT64_MAX).value_or(0),
          arguments.number("noise", 0, 1e30).value_or(0), arguments.number("strays", 0, 1)};
}

}  // namespace

void generate_command(const Arguments& arguments) {
  with_resources(arguments,
                 [&](Runtime& runtime) { generate(request_of(arguments), files_of(arguments), runtime); });
}

}  // namespace pointsweep::cli
