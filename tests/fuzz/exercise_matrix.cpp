#include "operators/comparing/matrix.h"
#include "pointsweep/error.h"
#include "tests/fuzz/target.h"

namespace pointsweep::fuzz {
namespace {

bool exercise_matrix(std::string_view bytes) {
  Matrix matrix{};
  try {
    matrix = parse_matrix(bytes, "matrix");
  } catch (const InputError&) {
    return false;
  }
  ensure(parse_matrix(print_matrix(matrix), "matrix") == matrix, "a matrix changes when it is written");
  return true;
}

const Target matrix_target("matrix", exercise_matrix);

}  // namespace
}  // namespace pointsweep::fuzz
