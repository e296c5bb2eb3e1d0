"""run_module.py FILE [TEST]...: runs a file of unittest's tests. The status is 77 if any was skipped."""
import importlib
import pathlib
import re
import sys
import unittest

TESTS = pathlib.Path(__file__).resolve().parents[1]
SKIPPED = 77


def is_requirement(module):
    names = re.findall(r"^([\w-]+)==", (TESTS / "requirements.txt").read_text(), re.M)
    return module in names


def main():
    path = pathlib.Path(sys.argv[1]).resolve()
    sys.path[:0] = [str(path.parent), str(TESTS / "cli")]
    try:
        module = importlib.import_module(path.stem)
    except ModuleNotFoundError as error:
        if not is_requirement(error.name):
            raise
        print(f"skipped: {sys.executable} lacks {error.name}, which tools/check installs")
        return SKIPPED
    except unittest.SkipTest as reason:
        print(f"skipped: {reason}")
        return SKIPPED
    result = unittest.main(module, argv=sys.argv[1:], verbosity=2, exit=False).result
    if not result.wasSuccessful() or not (result.testsRun or result.skipped):
        return 1
    # A test that cannot hold under a sanitizer lacks nothing: the plain build runs it.
    return SKIPPED if any("sanitizer" not in reason for _, reason in result.skipped) else 0


if __name__ == "__main__":
    sys.exit(main())
