"""Values and calls as source code, in Python or in R."""

from __future__ import annotations

import inspect
import json
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...problem import SPECS, ExternalBasis, ModelSpec
from ...problem.inputs import Spec
from ...problem.models.external import Tabulated
from ...problem.models.priors import Prior

_WIDTH = 72
_MOST_CELLS = 240
_R_NAME = re.compile(r"[A-Za-z][A-Za-z0-9._]*")
_R_RESERVED = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_\w+_)?"
)


class Coder:
    """Writes code. What cannot be written out gets a name, and ``supplied`` says what it is."""

    def __init__(self, language: str, tables: bool = True) -> None:
        self.r, self._tables = language == "R", tables
        self.supplied: dict[str, str] = {}

    def call(self, function: str, *values: Any, **named: Any) -> str:
        """A call of one of our functions."""
        items = [self.value(value, "value") for value in values]
        equals = " = " if self.r else "="
        items += [f"{name}{equals}{self.value(x, name)}" for name, x in named.items()]
        return _enclosed(f"{'' if self.r else 'cd.'}{function}(", items, ")")

    def value(self, value: Any, name: str) -> str:
        """The code of the argument ``name``."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, Code):
            return value
        if value is None or isinstance(value, str | int | float):
            return self._scalar(value)
        if self.r and isinstance(value, ModelSpec) and has_basis(value):
            # Its text does not say what a fit learnt, or which contrasts design_model() was given.
            return self.supply(
                name,
                f"the fit or formula {value.formula.text}, as in the original call (within its "
                "design_model(), if it had one), with the same variables, functions and contrasts",
            )
        if isinstance(value, Spec) and value.constructor != "tabulated":
            return self._spec(value, name)
        if isinstance(value, Mapping):
            return self._mapping(value)
        if isinstance(value, list | tuple) and len(value) <= _MOST_CELLS:
            return self._sequence(value, name)
        if isinstance(value, pd.Categorical):
            return self._categorical(value, name)
        if isinstance(value, np.ndarray) and value.ndim <= 2 and value.size <= _MOST_CELLS:
            return self._array(value, name)
        if isinstance(value, pd.DataFrame) and self._writable(value):
            return self._frame(value, name)
        return self._stand_in(value, name)

    def _scalar(self, value: str | float | None) -> str:
        if isinstance(value, str):
            return json.dumps(value, ensure_ascii=False)
        if value is None or value != value:
            return "NA" if self.r else "None"
        if isinstance(value, bool):
            return str(value).upper() if self.r else str(value)
        if math.isinf(value):
            return "-" * (value < 0) + ("Inf" if self.r else 'float("inf")')
        return repr(value).removesuffix(".0")

    def _spec(self, spec: Spec, name: str) -> str:
        if spec.constructor == "discrete":
            return self.call("discrete", *spec.arguments()["levels"])
        if isinstance(spec, Prior):
            spec = spec.as_written()  # the call will choose the same rule again
        defaults = inspect.signature(SPECS[spec.constructor]).parameters
        given = {
            key: value
            for key, value in spec.arguments().items()
            if not (isinstance(value, str) and value == defaults[key].default)
        }
        if spec.constructor == "criterion" and given.get("label") == given["name"]:
            del given["label"]
        if not given:
            return "NULL" if self.r else "None"
        first = next(iter(given))
        if first not in ("formula", "factors", "name"):
            return self.call(spec.constructor, **given)
        code = self.value(given.pop(first), name)
        return self.call(spec.constructor, Code(code), **given) if given else code

    def _keyed(self, mapping: Mapping[Any, Any], name: str | None = None) -> list[str]:
        items = []
        for key, value in mapping.items():
            text = self._scalar(str(key))
            if self.r and _R_NAME.fullmatch(str(key)) and not _R_RESERVED.fullmatch(str(key)):
                text = str(key)
            items.append(f"{text}{' =' if self.r else ':'} {self.value(value, name or str(key))}")
        return items

    def _mapping(self, mapping: Mapping[Any, Any]) -> str:
        if not self.r:
            return _enclosed("{", self._keyed(mapping), "}")
        numbers = all(type(value) is float for value in mapping.values())
        return _enclosed("c(" if numbers else "list(", self._keyed(mapping), ")")

    def _sequence(self, values: Sequence[Any], name: str) -> str:
        values = [None if pd.isna(value) is True else value for value in values]
        items = [self.value(value, name) for value in values]
        if not self.r:
            return _enclosed("[", items, "]")
        known = [value for value in values if value is not None]
        vector = any(all(isinstance(x, kind) for x in known) for kind in (str, int | float))
        vector = vector or all(item.startswith('"') for item in items)
        return _enclosed("c(" if vector else "list(", items, ")")

    def _categorical(self, values: Any, name: str) -> str:
        items = [self.value(list(part), name) for part in (values, values.categories)]
        items += ["ordered = TRUE" if self.r else "ordered=True"] * values.ordered
        return _enclosed("factor(" if self.r else "pd.Categorical(", items, ")")

    def _array(self, array: Any, name: str) -> str:
        if array.ndim == 1 or not self.r:
            return self._sequence(array.tolist(), name)
        return _enclosed("rbind(", [self._sequence(row, name) for row in array.tolist()], ")")

    def _writable(self, frame: pd.DataFrame) -> bool:
        if not (self._tables and 0 < frame.size <= _MOST_CELLS):
            return False
        columns = (column.dropna().tolist() for _, column in frame.items())
        # A column of R's holds text or numbers, never both.
        kinds = (str, int | float) if self.r else (str | int | float,)
        return all(any(all(isinstance(x, k) for x in cells) for k in kinds) for cells in columns)

    def _frame(self, frame: pd.DataFrame, name: str) -> str:
        columns = {
            key: x.array if isinstance(x.dtype, pd.CategoricalDtype) else x.tolist()
            for key, x in frame.items()
        }
        if not self.r:
            return _enclosed("pd.DataFrame({", self._keyed(columns, name), "})")
        return _enclosed("data.frame(", [*self._keyed(columns, name), "check.names = FALSE"], ")")

    def _stand_in(self, value: Any, name: str) -> str:
        if name == "existing":
            what = "the existing runs of the original call"
        elif isinstance(value, pd.DataFrame | np.ndarray):
            kind = "table" if isinstance(value, pd.DataFrame) else "array"
            what = (
                f"the {' × '.join(f'{size:,}' for size in value.shape)} {kind} of the original call"
            )
        else:
            text = getattr(value, "text", None) or getattr(value, "__name__", "")
            fitted = isinstance(value, ExternalBasis) and not value.text.startswith("a fit")
            what = f"{'the fit of ' * fitted}{text}, as in the original call".lstrip(", ")
        return self.supply(name, what)

    def supply(self, name: str, what: str) -> Code:
        """A name for the argument ``name``, which the reader is to set to ``what``."""
        name = "my_" + re.sub(r"\W", "_", name, flags=re.ASCII)
        while name in self.supplied:
            name += "_2"
        self.supplied[name] = " ".join(what.split())
        return Code(name)


def has_basis(model: ModelSpec) -> bool:
    """Whether a linear model's regressors were computed elsewhere, as by R's model.matrix()."""
    stored = isinstance(model.formula, Tabulated) and model.formula.thetas is None
    return stored or isinstance(model.formula, ExternalBasis)


class Code(str):
    """Text that is already code."""


def _enclosed(opening: str, items: list[str], closing: str) -> str:
    """On one line if that fits; otherwise short items are filled, and others get a line each."""
    line = opening + ", ".join(items) + closing
    if len(line) <= _WIDTH and "\n" not in line:
        return line
    lines: list[str] = []
    fill = max(map(len, items)) < 24
    for item in items:
        if fill and lines and len(lines[-1]) + len(item) < _WIDTH - 12:
            lines[-1] += f", {item}"
        else:
            lines.append(item)
    return f"{opening}\n{textwrap.indent(f',{chr(10)}'.join(lines), '  ')}\n{closing}"
