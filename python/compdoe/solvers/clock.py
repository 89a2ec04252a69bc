"""The time limit of a call, and the progress bar of a long one."""

import sys
from time import perf_counter
from typing import Any

#: Seconds of work after which a progress bar appears, and between its drawings.
PATIENCE, REDRAW = 2.0, 0.2


def _interactive() -> bool:
    terminal = getattr(sys.stderr, "isatty", None)
    return bool(terminal and terminal()) or hasattr(sys, "ps1") or "ipykernel" in sys.modules


class Clock:
    """Solvers ask `expired()` between steps, which also keeps the bar moving.

    Parameters
    ----------
    limit
        Seconds after which solvers return the best that they have.
    progress
        Whether long work shows a bar; None shows one in interactive use.
    """

    def __init__(self, limit: float | None = None, progress: bool | None = False) -> None:
        self._start = perf_counter()
        self._limit = float("inf") if limit is None else limit
        self._progress = progress
        self._next_draw = PATIENCE
        self._bar: Any = None
        self._stage = "solving"
        self._done = self._planned = 0

    @property
    def seconds(self) -> float:
        """The time so far."""
        return perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """The time left, which may be infinite."""
        return max(self._limit - self.seconds, 0.0)

    def plan(self, stages: int) -> None:
        """Expect so many more stages."""
        self._planned += stages

    def begin(self, stage: str) -> None:
        """Start the next stage."""
        self._stage = stage
        self._done += 1

    def expired(self) -> bool:
        """Whether the time is up."""
        seconds = perf_counter() - self._start
        if seconds > self._next_draw:
            self._draw(seconds)
        return seconds > self._limit

    def _draw(self, seconds: float) -> None:
        if not (_interactive() if self._progress is None else self._progress):
            self._next_draw = float("inf")
            return
        if self._bar is None:
            from tqdm import tqdm

            layout = "{desc} |{bar:20}| {n_fmt}/{total_fmt} steps{postfix}"
            self._bar = tqdm(total=1, file=sys.stderr, leave=False, bar_format=layout, ascii=True)
        self._bar.total, self._bar.n = max(self._planned, self._done, 1), max(self._done - 1, 0)
        self._bar.set_description_str(self._stage, refresh=False)
        self._bar.set_postfix_str(f"{seconds:.0f} s")
        self._next_draw = seconds + REDRAW

    def __enter__(self) -> "Clock":
        return self

    def __exit__(self, *raised: object) -> None:
        if self._bar is not None:
            self._bar.close()
