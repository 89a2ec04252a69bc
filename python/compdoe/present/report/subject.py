"""What a report is about: the design that was given, and the runs that are to be made."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ...planning.record import Record
from ...problem import Model, Problem
from ...results.frame import record_of
from ..baselines import beside_others


@dataclass(frozen=True, eq=False)
class Subject:
    """``final`` is ``design`` itself, or its rounding. ``seed`` sets the order of the runs.

    ``refusal`` says why a design for ``n_new`` runs could not be rounded to them.
    """

    design: pd.DataFrame
    final: pd.DataFrame
    seed: int
    refusal: str | None = None

    @cached_property
    def given(self) -> Record:
        return record_of(self.design)

    @cached_property
    def plan(self) -> Record:
        return record_of(self.final)

    @property
    def problem(self) -> Problem:
        return self.given.problem

    @property
    def rounded(self) -> bool:
        """Whether the report did the rounding."""
        return self.final is not self.design

    @property
    def optimised(self) -> bool:
        """Whether a solver chose the design. Otherwise the report only assesses it."""
        return self.given.status != "evaluated"

    @property
    def total(self) -> int | None:
        """The number of runs, if it is settled."""
        return None if self.plan.runs is None else int(self.plan.runs.sum())

    @cached_property
    def others(self) -> dict[str, Record]:
        """The best design for each goal, and last the evenly spaced one."""
        return beside_others(self.design)

    @cached_property
    def models(self) -> dict[Model, list[str]]:
        """Each model, with the labels of the goals that use it."""
        labels: dict[Model, list[str]] = {}
        for goal in self.problem.goals:
            labels.setdefault(goal.model, []).append(goal.label)
        return labels

    @property
    def blended(self) -> bool:
        """Whether several goals count."""
        return sum(goal.importance > 0 for goal in self.problem.goals) > 1

    @property
    def combined(self) -> str:
        """What the report calls J."""
        goals = self.problem.goals
        if self.blended:
            return "combined efficiency"
        only = next(goal.label for goal in goals if goal.importance > 0)
        return "efficiency" + f" for {only}" * (len(goals) > 1)
