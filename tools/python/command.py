#!python
"""The command `pointsweep`. It becomes the package's program, without the cost of importing NumPy."""
import importlib.util
import os
import sys

package = importlib.util.find_spec("pointsweep")
if package is None or package.origin is None:
    sys.exit("pointsweep: the package is missing; install it again")
os.execv(os.path.join(os.path.dirname(package.origin), "pointsweep"), ["pointsweep", *sys.argv[1:]])
