"""Which columns of a table of runs are settings, counts, shares and responses.

The settings are the columns that the space names. Of the rest, `runs` counts the runs in a row;
failing that the trials that the model names do, or `weight` gives each row's share. Otherwise a
row is one run. Where a setting has one of our two names, ours takes a leading dot.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...criteria.arrays import Array
from ...errors import DesignError
from ..inputs import doubles
from ..request import Request
from ..units.points import CANDIDATE
from .outcomes import Trials, response_names, trials_in

#: Sums of counts up to this stay exact in double precision.
_MOST_RUNS = 2**40
#: Shares that were typed to two decimals may miss their total by this fraction.
_TYPED = 0.01
_UNITS = "run|rep|replicate|replication|trial|subject|patient|animal|participant|sample|unit"
#: Names for counts, in lower case and with only their letters.
_COUNTS = re.compile(
    rf"n|num|freq|frequency|counts?|samplesize|({_UNITS})s|(n|num|no|number)(of)?(obs|{_UNITS})s?"
)


@dataclass(frozen=True, eq=False)
class Roles:
    """The columns of a table, by what they are. No others bear on a design."""

    settings: tuple[str, ...]
    counts: str | None
    shares: str | None
    responses: tuple[str, ...] = ()
    trials: Trials | None = None


def settings_in(
    table: pd.DataFrame, factors: Collection[str], others: Collection[str]
) -> tuple[str, ...]:
    """The columns that are factors, perhaps in another case, or `others` of the candidates'."""
    absent = {name.casefold() for name in factors if name not in table}
    named = {*factors, *others}
    return tuple(x for x in table.columns if x in named or str(x).casefold() in absent)


def own_column(name: str, table: pd.DataFrame, settings: Collection[str] = ()) -> str | None:
    """The column that has one of our names, with a dot more than any of the user's."""
    alike = (x for x in table.columns if isinstance(x, str) and x.lstrip(".") == name)
    return max((x for x in alike if x not in settings), key=len, default=None)


def sums_to(values: Array, *totals: float) -> bool:
    """Whether these could be the shares of one of some totals."""
    return bool((values >= 0).all()) and any(abs(values.sum() / x - 1) <= _TYPED for x in totals)


def is_measured(values: Array) -> bool:
    """Whether a column `weight` reads as measurements do, and not as shares."""
    if not (values >= 0).all():
        return True
    return bool(len(values) and np.ptp(values) and values.min() > 1) and not sums_to(values, 100)


def are_counts(values: Array) -> Array:
    """Whether each value is a possible number of runs."""
    return np.asarray((values >= 0) & (values <= _MOST_RUNS) & (values == np.rint(values)))


def roles_of(table: pd.DataFrame, request: Request) -> Roles:
    """What each column of a table of runs is to a request."""
    names, used = request.space.names, request.variables()[0]
    settings = settings_in(table, names if isinstance(request.space.factors, dict) else used, names)
    responses = tuple(x for x in response_names(request) if x not in (*names, *settings))
    counts, shares = own_column("runs", table, settings), own_column("weight", table, settings)
    trials = trials_in(table, request)
    if shares == "weight" and not sums_to(values := doubles(table[shares]), 1):
        measured = shares in responses and is_measured(values)
        shares = None if measured or (trials and not sums_to(values, 100)) else shares
    responses = tuple(x for x in responses if x not in (counts, shares))
    return Roles(settings, counts, shares, responses, None if shares else trials)


def named_like_counts(name: object) -> bool:
    """Whether a header is one that people give to numbers of runs. AlgDesign's is `Rep..`."""
    return name == "Rep.." or bool(_COUNTS.fullmatch(re.sub(r"[\W_]", "", str(name).lower())))


def counts_in(table: pd.DataFrame, name: str, what: str, usable: bool = True) -> Array:
    """The number of runs in each row. The caller may know that the column is not `usable`."""
    values = doubles(table[name])
    if not (usable and (good := are_counts(values)).all()):
        raise DesignError(
            f"the column {name!r} of {what} must hold numbers of runs (whole numbers, not negative "
            f"and not all 0), but has {table[name].iloc[int(good.argmin()) if usable else 0]}; "
            "correct it, or use round_design()"
        )
    return values


def _shares_in(table: pd.DataFrame, name: str, what: str) -> Array:
    values = doubles(table[name])
    if (bad := ~(np.isfinite(values) & (values >= 0))).any():
        raise DesignError(
            f"the column {name!r} of {what} must hold numbers that are not negative, but has "
            f"{table[name].iloc[int(bad.argmax())]}; correct it, or leave the column out"
        )
    return values


def _refuse_misspelt(names: Iterable[object], what: str) -> None:
    for name in names:
        if str(name).strip().lower() in ("weight", "weights", "w", "runs", "replicates"):
            raise DesignError(
                f"the column {name!r} of {what} looks like weights or numbers of runs, and would "
                "be ignored; name it 'weight' or 'runs' (with a leading dot, if space has that "
                "name), or leave it out"
            )


def amounts_in(table: pd.DataFrame, roles: Roles, what: str) -> tuple[Array, bool]:
    """How much of a design each row is, and whether those are numbers of runs."""
    if roles.counts:
        amounts = counts_in(table, roles.counts, what)
    elif roles.shares:
        amounts = _shares_in(table, roles.shares, what)
    elif roles.trials and roles.trials.usable:
        amounts = np.nan_to_num(roles.trials.values)
    else:
        _refuse_misspelt((x for x in table if x not in (*roles.settings, *roles.responses)), what)
        amounts = np.ones(len(table))
    if not amounts.any():
        source = roles.counts or roles.shares or "the number of trials"
        raise DesignError(f"in {what}, {source} is 0 in every row; give some point a share")
    if roles.counts and roles.shares:
        shares = doubles(table[roles.shares])
        if not np.abs(shares - amounts / amounts.sum() * shares.sum()).max() < 1e-3 * shares.sum():
            raise DesignError(
                f"the columns {roles.shares!r} and {roles.counts!r} describe different designs; "
                "keep only the one that you mean"
            )
    return amounts, bool(roles.counts or not roles.shares)


def existing_counts(existing: pd.DataFrame, settings: Collection[str]) -> Array:
    """The runs in each row of `existing`, once `with_trials` has written down any trials."""
    if counts := own_column("runs", existing, settings):
        return counts_in(existing, counts, "existing")
    shares = existing.get(own_column("weight", existing, settings))
    if shares is not None and shares.dtype.kind == "f" and abs(shares.sum() - 1) < _TYPED:
        raise DesignError(
            "existing has weights, which do not say how many runs were made; give a row a run, or "
            "a 'runs' column as round_design() does"
        )
    return np.ones(len(existing))


def with_trials(request: Request) -> pd.DataFrame | None:
    """`existing`, with the trials that the model names as its column of counts.

    A stored design then keeps its counts whatever becomes of the model, and needs no response.
    """
    existing = request.existing
    if existing is None:
        return None
    roles, name = roles_of(existing, request), "runs"
    if roles.counts or not (roles.trials and roles.trials.usable):
        return existing
    while name in existing or name in request.space.names:
        name = f".{name}"
    return existing.assign(**{name: np.nan_to_num(roles.trials.values).astype(np.int64)})


def used_existing(request: Request) -> pd.DataFrame | None:
    """Only those columns of `existing` that a design was made from: the settings and the counts."""
    existing = request.existing
    if existing is None:
        return None
    settings = settings_in(existing, request.space.names or (CANDIDATE,), request.variables()[0])
    kept = (*settings, roles_of(existing, request).counts)
    return existing[[name for name in existing.columns if name in kept]]
