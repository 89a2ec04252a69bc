"""What the left side of a model says about a table: its responses, and the trials in a row."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...criteria.arrays import Array
from ...errors import DesignError
from ..formulas.machine import Machine
from ..formulas.parser import parse
from ..formulas.tree import Node
from ..inputs import doubles
from ..models.spec import ModelSpec
from ..request import Request

#: Two arbitrary stand-ins for an unknown value. A result that both give does not depend on it.
_STAND_INS = (3.0, 7.0)
#: R and patsy compute some formulas for us, so their names are searched for, not parsed.
_NAME = re.compile(r"`([^`]+)`|Q\(['\"](.+?)['\"]\)|(?<![\w.])((?:[^\W\d]|\.)[\w.]*)(?![\w.(])")


class Trials(NamedTuple):
    """A formula for the number of trials, and its value in each row: NaN where it is not known."""

    text: str
    values: Array

    @property
    def usable(self) -> bool:
        """Whether they are whole numbers. A fit's weights need not be."""
        known = self.values[~np.isnan(self.values)]
        return bool(((known >= 0) & (known == np.rint(known)) & np.isfinite(known)).all())


def _left_sides(spec: ModelSpec) -> list[str]:
    texts = spec.texts or (str(getattr(spec.formula, "text", None) or ""),)
    return [text.partition("~")[0] for text in texts if "~" in text]


def response_columns(spec: ModelSpec) -> list[list[str]]:
    """For each response of a model that names any, the columns that it is made of."""
    return [["".join(found) for found in _NAME.findall(left)] for left in _left_sides(spec)]


def responses_of(spec: ModelSpec) -> list[str]:
    """The columns that a model's responses are made of."""
    return [name for names in response_columns(spec) for name in names]


def response_names(request: Request) -> tuple[str, ...]:
    """The columns that the responses of any model are made of."""
    return tuple(dict.fromkeys(name for spec in request.models for name in responses_of(spec)))


def is_binomial(request: Request, spec: ModelSpec) -> bool:
    """Whether a run of this model is one trial."""
    return "binomial" in (name := request.family_of(spec).name) and "negative" not in name


def _formula(request: Request, spec: ModelSpec) -> Node | None:
    """The trials that a fit names, or the successes and failures of a typed cbind()."""
    text = getattr(spec.formula, "trials", None)
    try:
        if text is None and is_binomial(request, spec):
            for left in (parse(x).right for x in _left_sides(spec) if "cbind" in x):
                if left.function == "cbind" and len(left.children) == 2:
                    text = " + ".join(child.spelling() for child in left.children)
        return parse(text).right if isinstance(text, str) else None
    except DesignError:  # the left side is only a label, and R's may be beyond our parser
        return None


def trials_in(table: pd.DataFrame, request: Request) -> Trials | None:
    """The trials in each row, if a model names them and the table has what they are made of.

    In ``cbind(dead, total - dead)`` they are known from `total`, before any `dead` is.
    """
    for spec in request.models:
        tree = _formula(request, spec)
        # A constant is true of the pilot's own table, and not of any list of settings.
        if tree is None or not any(x in table for x in tree.names() or responses_of(spec)):
            continue
        unknown = np.full(len(table), np.nan)
        columns = {x: doubles(table[x]) if x in table else unknown for x in tree.names()}
        filled = (
            {
                name: np.where(np.isnan(column), stand_in**at, column)
                for at, (name, column) in enumerate(columns.items(), 1)
            }
            for stand_in in _STAND_INS
        )
        try:
            first, second = (Machine().run(tree, values)[0] for values in filled)
        except DesignError:
            continue
        values = np.where(np.isclose(first, second, rtol=1e-12), np.round(first, 9), unknown)
        if not np.isnan(values).all():
            return Trials(tree.spelling(), values)
    return None
