"""Numbers and lists as people read them."""

from collections.abc import Sequence


def percent(share: float, decimals: int = 1) -> str:
    """A share as a percentage, which reads 0% or 100% only if the share is that."""
    if abs(share - 1) < 2e-6:
        return "100%"
    if 100 * share < 10.0**-decimals:
        return f"{100 * share:.2g}%"
    while float(f"{100 * share:.{decimals}f}") == 100:
        decimals += 1
    return f"{100 * share:.{decimals}f}%"


def in_words(words: Sequence[str], most: int = 12) -> str:
    """``a, b and c``, or the first few and how many more there are."""
    words = [*words[: most - 1], f"{len(words) - most + 1:,} more"] if len(words) > most else words
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
