"""`python -m pointsweep` is the command."""
import os
import sys

from ._calls import PROGRAM

os.execv(PROGRAM, ["pointsweep", *sys.argv[1:]])
