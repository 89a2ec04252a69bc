"""The largest problems that are accepted. Each is checked before its memory is asked for."""

from ..errors import DesignError

#: Points of a grid, before constraints, or rows of a table.
CANDIDATES = 30_000_000
#: Points of a mixture's lattice, which is held whole.
MIXTURE_POINTS = 2_000_000
#: Steps in one interval.
STEPS = 1_000_000
COMPONENTS = 30
FACTORS = 200
PARAMETERS = 500
SCENARIOS = 10_000
CRITERIA = 100
#: Candidates × parameters × scenarios × responses.
NUMBERS = 2_000_000_000
#: The same product for a model that must be held whole: a function, or a basis from elsewhere.
HELD_NUMBERS = 100_000_000
#: Parameters × scenarios × responses.
NUMBERS_A_POINT = 50_000
#: Support points that caps on the weights may force.
FORCED_SUPPORT = 2_000
FORMULA_LENGTH = 20_000
NESTING = 100
#: Operations in a formula once its named curves are written out.
OPERATIONS = 50_000


def within(count: int, limit: int, what: str, remedy: str) -> None:
    """Refuse a count that is over its limit. `what` has a {} where the count goes."""
    if count > limit:
        digits = int(count).bit_length() * 0.30103
        shown = f"{count:,}" if digits < 18 else f"about 10^{digits:.0f}"
        raise DesignError(f"{what.replace('{}', shown)}, and the limit is {limit:,}; {remedy}")
