"""Signs that a table of runs means something other than what `roles` reads in it."""

import numpy as np
import pandas as pd

from ...errors import warn
from ..inputs import doubles, listed
from ..request import Request
from .outcomes import is_binomial, response_columns, response_names, responses_of
from .roles import Roles, are_counts, is_measured, named_like_counts, sums_to

#: Fewer rows than this read 1, 2, 3 too often by chance.
_FEWEST_NUMBERED = 4


def numbered_runs(table: pd.DataFrame, roles: Roles, what: str) -> None:
    """A column `runs` that reads 1, 2, 3… probably numbers them, unless it goes with weights."""
    doubtful = roles.counts == "runs" and not roles.shares and len(table) >= _FEWEST_NUMBERED
    if doubtful and np.array_equal(doubles(table["runs"]), np.arange(1, len(table) + 1)):
        warn(
            "doubtful_counts",
            f"the column 'runs' of {what} holds 1 to {len(table)}, and is taken as the number of "
            "runs in each row; if it only numbers them, rename it 'run'",
        )


def _shares(table: pd.DataFrame, name: str, request: Request, what: str) -> None:
    values = doubles(table[name])
    response = name in response_names(request)
    if (values >= 0).all() and (is_measured(values) or (response and not sums_to(values, 1, 100))):
        warn(
            "doubtful_weights",
            f"the column {name!r} of {what} is taken as each row's share of the design, but it "
            f"sums to {values.sum():g}; rename it if it is a measurement, and otherwise divide it "
            "by that",
        )


def _trials(table: pd.DataFrame, roles: Roles, what: str) -> None:
    assert roles.trials is not None
    text, values = roles.trials
    unknown = np.isnan(values)
    if roles.counts:
        differs = (doubles(table[roles.counts]) != values) & ~unknown & (values != 1)
        if roles.trials.usable and differs.any():
            warn(
                "doubtful_trials",
                f"the column {roles.counts!r} of {what} is taken as the number of trials in each "
                f"row, but the model's {text} differs in row {differs.argmax() + 1}; drop the "
                "column to use the model's, or make them agree",
            )
    elif not roles.trials.usable:
        warn(
            "doubtful_trials",
            f"each row of {what} counts as one trial, since the model's {text} is not a whole "
            "number in each; add a column 'runs' with the number of trials in each row",
        )
    elif unknown.any():
        warn(
            "doubtful_trials",
            f"the number of trials, {text}, is missing in row {unknown.argmax() + 1} of {what}, "
            f"counting from 1, and {unknown.sum()} in all, which count for nothing; fill it in, "
            "or remove those rows",
        )


def _grouped(table: pd.DataFrame, request: Request, what: str) -> None:
    """A binomial response that is not 0 or 1 shows that a row is several trials."""
    names = (x for spec in request.models if is_binomial(request, spec) for x in responses_of(spec))
    for name in (x for x in names if x in table and table[x].dtype.kind in "fiu"):
        values = doubles(table[name])
        if (grouped := ~np.isin(values, (0, 1)) & ~np.isnan(values)).any():
            warn(
                "doubtful_trials",
                f"each row of {what} counts as one trial, but {name!r} is {values[grouped][0]:g} "
                "in one of them; add a column 'runs' with the number of trials in each row",
            )
            return


def _ignored(table: pd.DataFrame, roles: Roles, request: Request, what: str) -> None:
    """Columns that would have been counts or shares under our own names."""
    binomial = any(is_binomial(request, spec) for spec in request.models)
    known_columns = (*roles.settings, *roles.responses, roles.shares)
    for name in (x for x in table.columns if x not in known_columns):
        values, lowered = doubles(table[name]), str(name).lower()
        named = named_like_counts(name) or (binomial and lowered in ("total", "size"))
        # Among runs already made, a count that varies is more often a response that has no name.
        if lowered in ("count", "counts") and what == "existing" and not roles.responses:
            named = len(set(values)) == 1
        known = values[~np.isnan(values)]
        counts = named and are_counts(known).all() and (known != 1).any()
        if counts or (sums_to(values, 1) and 0 < values.min() < values.max()):
            remedy = "name that column 'runs' if it counts them"
            warn(
                "counts_ignored",
                f"each row of {what} counts as one run, and its column {name!r} is ignored; "
                + (remedy if counts else "if it holds shares, give a column 'runs' in their ratios")
                + ", and otherwise drop it",
            )
    if "runs" in request.space.names and "runs" in table:
        used, opaque = request.variables()
        if not ("runs" in used or opaque or isinstance(request.space.factors, dict)):
            warn(
                "counts_ignored",
                f"each row of {what} counts as one run, since 'runs' is a column of space; drop it "
                "from space, or name the counts '.runs'",
            )


def _unmeasured(table: pd.DataFrame, roles: Roles, request: Request, what: str) -> None:
    """A table with no response of a model is a plan, or its results are still to come."""
    measured = {x for x in roles.responses if x in table and table[x].notna().any()}
    needed: dict[str, None] = {}
    for spec in (x for x in request.models if measured.intersection(responses_of(x))):
        for names in response_columns(spec):
            own = [name for name in names if name in roles.responses]
            needed |= dict.fromkeys([name for name in own if name in measured] or own)
    if not needed:
        return
    missing = table.reindex(columns=list(needed)).isna()
    if roles.counts:
        missing.loc[doubles(table[roles.counts]) == 0] = False
    elif roles.trials:
        missing.loc[~(roles.trials.values > 0)] = False
    if (rows := missing.any(axis=1).to_numpy()).any():
        warn(
            "missing_response",
            f"{what} has no value of {listed(missing.columns[missing.any()])} in row "
            f"{rows.argmax() + 1}, counting from 1, and {rows.sum()} in all, but every run counts "
            "as if each response was measured; remove those rows or, if the values are still to "
            "come, the columns of responses",
        )


def warn_of_doubts(table: pd.DataFrame, roles: Roles, request: Request, what: str) -> None:
    """A warning for each way in which a table is likely to be misread."""
    numbered_runs(table, roles, what)
    if roles.counts == "runs" and not roles.shares and "runs" in response_names(request):
        warn(
            "doubtful_counts",
            f"the column 'runs' of {what} is taken as the number of runs in each row, though it "
            "names the model's response; rename it if it is that, and otherwise name it '.runs'",
        )
    if roles.trials:
        _trials(table, roles, what)
    elif not roles.counts and roles.shares and what != "existing":
        _shares(table, roles.shares, request, what)
    elif not roles.counts:
        _grouped(table, request, what)
        _ignored(table, roles, request, what)
    _unmeasured(table, roles, request, what)
