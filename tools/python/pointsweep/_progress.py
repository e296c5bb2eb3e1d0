"""One line of progress, in a terminal or a notebook."""
import sys
import time
from typing import Any

# A call that ends sooner shows nothing.
DELAY = 0.5
INTERVAL = 0.2


def notebook_display() -> Any:
    """IPython's module for output, if a notebook's kernel runs this."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return sys.modules.get("IPython.display") if hasattr(shell, "kernel") else None


class Progress:
    """`wanted` is None to show it only where someone watches."""

    def __init__(self, wanted: object) -> None:
        self.notebook = notebook_display()
        is_watched = self.notebook is not None or (sys.stderr is not None and sys.stderr.isatty())
        self.is_wanted = is_watched if wanted is None else bool(wanted)
        self.due = time.monotonic() + (0 if wanted else DELAY)
        self.line = ""
        self.handle: Any = None

    def show(self, phase: str, done: int, total: int) -> None:
        if not self.is_wanted or not phase or time.monotonic() < self.due:
            return
        self.due = time.monotonic() + INTERVAL
        amount = f"{min(done / total, 1):.0%}" if total else f"{done:,}"
        self.draw(f"pointsweep: {phase} {amount}")

    def clear(self) -> None:
        if self.line:
            self.draw("")

    def draw(self, line: str) -> None:
        if self.notebook is None:
            print(f"\r{line:{len(self.line)}}", end="" if line else "\r", file=sys.stderr, flush=True)
        elif self.handle is None:
            self.handle = self.notebook.display({"text/plain": line}, raw=True, display_id=True)
        else:
            self.handle.update({"text/plain": line}, raw=True)
        self.line = line
