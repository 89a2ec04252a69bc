"""Points at which the mean has a kink in its parameters, and so two derivatives."""

from functools import lru_cache

import numpy as np

from ...criteria.arrays import Array
from ..formulas.functions import BINARY, INFIX, UNARY
from ..formulas.program import Step, program_of
from ..formulas.tree import Node
from ..units.points import Block

#: Parameters are moved by this fraction, so that a point within rounding of a kink is on it.
_NUDGE = 1e-13
#: A derivative that jumps by this fraction of its greatest size has a kink.
JUMP = 1e-4
_SWITCHES = [UNARY[name] for name in ("abs", "sqrt", "sign", "floor", "ceiling", "round")]
_SWITCHES += [*BINARY.values(), INFIX["%%"], INFIX["%/%"]]


def _switches(step: Step, before: Step) -> bool:
    root = step.detail is INFIX["^"] and before.action == "constant" and before.detail == 0.5
    return root or step.action == "compare" or any(step.detail is rule for rule in _SWITCHES)


@lru_cache(maxsize=128)
def may_kink(tree: Node, parameters: tuple[str, ...]) -> bool:
    """Whether a parameter decides which branch of a formula holds."""
    moves: list[bool] = []
    steps = program_of(tree)
    for before, step in zip([steps[0], *steps], steps, strict=False):
        start = len(moves) - step.arity
        moved = any(moves[start:]) or (step.action == "name" and step.detail in parameters)
        if moved and step.arity and _switches(step, before):
            return True
        moves[start:] = [moved]
    return False


def sides(thetas: Array, step: float = _NUDGE) -> tuple[Array, Array]:
    """Parameter values just below and just above some others."""
    # Unequal steps, since a kink at a/b would stay where it is if both grew in proportion.
    steps = np.where(thetas == 0, 1.0, thetas) / np.sqrt(np.arange(1, thetas.shape[-1] + 1))
    return thetas - step * steps, thetas + step * steps


def _rank(rows: Array, sizes: Array) -> int:
    flat = np.nan_to_num(rows / np.where(sizes > 0, sizes, 1.0)).reshape(-1, rows.shape[-1])
    return int(np.linalg.matrix_rank(flat, 1e-7)) if len(flat) else 0


class Kinks:
    """Gives a run on a kink no information, so that a design holds on both sides of the guess.

    Only where the model needs such runs on either side do they get the mean of their derivatives.
    The first points that it sees for a theta settle which, so they should cover the space.

    Attributes
    ----------
    found
        The first point seen on a kink, in words, and the number of a parameter that it concerns.
    """

    def __init__(self) -> None:
        self.found: tuple[str, int] | None = None
        self._settled: dict[bytes, tuple[Array, bool]] = {}

    def mend(
        self, block: Block, theta: Array, slopes: Array, below: Array, above: Array, jump: float
    ) -> Array:
        """The (m, r, p) derivatives, given those on each side; a relative `jump` makes a kink."""
        known = self._settled.get(theta.tobytes())
        sizes = known[0] if known else np.fmax.reduce(np.fmax(abs(below), abs(above)), axis=(0, 1))
        jumps = abs(above - below) > jump * sizes
        on = np.asarray(jumps.any(axis=-1))
        if known is None:
            needed = bool(on.any()) and (
                _rank(below[~on], sizes) < min(_rank(below, sizes), _rank(above, sizes))
            )
            known = self._settled[theta.tobytes()] = sizes, needed
        # A branch for equality alone, as in ifelse(a == b, …), has a derivative of neither side.
        mean = (below + above) / 2
        slopes = np.where(abs(slopes - mean) > jump * sizes, mean, slopes)
        if not on.any():
            return slopes
        point, _, parameter = np.argwhere(jumps)[0].tolist()
        self.found = self.found or (block.describe(point), parameter)
        return np.where(on[..., None], mean if known[1] else 0.0, slopes)
