"""The data frames that carry a record, and that stop speaking for it once they are edited."""

from typing import Any, TypeVar

import pandas as pd

from ..errors import DesignError
from ..planning.record import Record
from ..problem import Problem
from ..process import ignoring_flags
from .display import as_html, as_text

Carrying = TypeVar("Carrying", bound="Carrier")


class Carrier(pd.DataFrame):
    """A frame with something attached. Whatever pandas derives from it is an ordinary frame."""

    _metadata = ["_payload"]  # noqa: RUF012 (pandas declares it so)
    _payload: Any = None

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return pd.DataFrame

    @classmethod
    def carrying(cls: type[Carrying], payload: Any) -> Carrying:
        """A frame with the rows of `payload.frame`."""
        carrier = cls(payload.frame.copy())
        carrier._payload = payload
        return carrier

    def _intact(self) -> bool:
        """Whether the rows are still the payload's. Further columns do no harm."""
        if self._payload is None or not self.columns.is_unique:
            return False
        original: pd.DataFrame = self._payload.frame
        if len(self) != len(original) or not self.index.equals(original.index):
            return False
        if self.columns.equals(original.columns):
            return original.equals(self)
        present = original.columns.isin(self.columns).all()
        return bool(present) and original.equals(self[original.columns])

    def copy(self, deep: bool | None = True) -> Any:  # type: ignore[misc]
        duplicate = type(self)(super().copy(deep=bool(deep)))
        duplicate._payload = self._payload
        return duplicate


class Design(Carrier):
    """A row a support point: a column a factor, then `weight`.

    It is a `pandas.DataFrame` that prints as a tuple with its efficiencies and proven gap. Once
    its rows are edited it prints as any frame does; `evaluate_design` then measures it anew.
    """

    def _printable(self) -> bool:
        return self._intact() and len(self.columns) == len(self._payload.frame.columns)

    @ignoring_flags
    def __repr__(self) -> str:
        return as_text(self._payload) if self._printable() else super().__repr__()

    @ignoring_flags
    def _repr_html_(self) -> str | None:
        if self._printable():
            return as_html(self._payload)
        html: str | None = super()._repr_html_()  # type: ignore[misc]
        return html


def design_of(record: Record) -> Design:
    """The frame of a record."""
    return Design.carrying(record)


def record_of(design: object, argument: str = "design") -> Record:
    """The record of a design whose rows are as they were returned."""
    if isinstance(design, Design) and design._intact():
        record: Record = design._payload
        return record
    if isinstance(design, pd.DataFrame):
        state = "has been edited" if isinstance(design, Design) else "is an ordinary data frame"
        raise DesignError(
            f"{argument} {state}, so its problem and efficiencies are not known; pass it to "
            "evaluate_design() with the model, space and criteria to measure it"
        )
    raise DesignError(
        f"{argument} must be a design, such as compound_design() returns, but is of type "
        f"{type(design).__name__}"
    )


def problem_of(design: object) -> Problem:
    """The problem that a design was made for."""
    return record_of(design).problem
