"""The section on what the design takes for granted."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...problem import Model, Problem
from ...problem.inputs import counted
from ...problem.models.families import OWN_LINK
from ..wording import in_words, percent
from .blocks import Block, Bullets, Column, Heading, Paragraph, Table
from .subject import Subject

Items = list[tuple[str, str]]

_FAMILIES = {
    "gaussian": "a measurement with normally distributed error",
    "binomial": "a yes or a no",
    "poisson": "a count",
    "gamma": "a positive measurement whose error grows with its size",
    "inverse_gaussian": "a positive measurement whose error grows with its size",
    "tweedie": "an amount whose variance is a power of its mean",
    "quasi": "a measurement whose variance is the analyst's own function of its mean",
}
_OVER_THETA = {"maximin": "the worst", "arithmetic": "the average"}


def assumptions(subject: Subject) -> list[Block]:
    """The models, the guesses and the region."""
    items: Items = []
    for model, labels in subject.models.items():
        items += _model(subject, model, f" for {in_words(labels)}" * (len(subject.models) > 1))
    items.append(
        ("Independence.", "The runs are independent: no batches, blocks or repeated subjects.")
    )
    scaled = [
        spec.label or spec.name
        for spec in subject.problem.request.criteria
        if spec.kind.in_units and spec.scale is None
    ]
    if scaled:
        text = "can favour another design if the factors or parameters are in other units."
        items.append(("Units.", f"{in_words(scaled)} {text}"))
    return [
        Heading("Assumptions"),
        Paragraph("The design and its proof hold as far as these do. Please check them."),
        Bullets(items + _region(subject)),
        *_factors(subject.problem),
    ]


def _model(subject: Subject, model: Model, whose: str) -> Items:
    spec, count = model.spec, len(model.parameters)
    text = (
        f"The model is {model.text}, with {counted(count, 'parameter')} (the unknown numbers "
        f"that the data will estimate): {in_words(model.parameters)}."
    )
    if model.linear and "~" in model.text:
        text += " A term written a:b is the interaction of a and b." * (
            ":" in "".join(model.parameters)
        )
        text += " (Intercept) is the constant term." * ("(Intercept)" in model.parameters)
        text += " I(...) marks plain arithmetic, as in a square." * ("I(" in model.text)
    if model.link == OWN_LINK:
        text += " The formula gives the analyst's own function (link) of the expected response."
    elif model.link and model.link.startswith("power("):
        text += (
            f" The formula gives the expected response to the power {float(model.link[6:-1]):g}."
        )
    elif model.link not in (None, "identity"):
        text += f" The formula gives the {model.link} of the expected response."
    if spec.fixed:
        text += f" These are taken as known: {_values(spec.fixed)}."
    settings = len(np.union1d(subject.plan.indices, subject.problem.allocation.fixed_indices))
    if settings * model.responses <= count:
        text += (
            " The design has no more settings than the model has parameters, so the data cannot "
            "show whether the model's shape is right; if that is in doubt, add other settings."
        )
    return [
        (f"Model{whose}.", text),
        (f"Response{whose}.", _response(model)),
        *_theta(model, whose),
    ]


def _response(model: Model) -> str:
    kind = _FAMILIES.get(model.family.partition("(")[0], "a count that varies widely")
    text = f"Each response is {kind} (the family {model.family})."
    if model.responses > 1:
        text = f"A run gives {model.responses} responses. {text}"
    variance = model.spec.variance
    if variance is not None:
        given = variance if isinstance(variance, str) else "what the call below gives"
        return f"{text} Its variance is in proportion to {given}."
    return text + " The error is of one size everywhere." * model.family.startswith("gaussian")


def _values(values: Any) -> str:
    return in_words([f"{name} = {value:.6g}" for name, value in values.items()], 40)


def _theta(model: Model, whose: str) -> Items:
    scenarios = model.scenarios
    if scenarios is None:
        return []
    if model.size == 1:
        text = f"The parameters are guessed to be {_values(scenarios.iloc[0])}."
        if model.local:
            text += " The design is tuned to these, and may lose efficiency if they are far out."
        return [(f"Guesses{whose}.", text)]
    ranges = [
        f"{name} = {x.min():.6g}"
        if x.nunique() == 1
        else f"{name} from {x.min():.4g} to {x.max():.4g}"
        for name, x in scenarios.items()
    ]
    mean = _OVER_THETA.get(model.over_theta, f"the {model.over_theta} mean")
    text = (
        f"The parameters are uncertain, and are represented by {model.size:,} scenarios, with "
        f"{in_words(ranges, 40)}. A design is judged by {mean} of its efficiencies in them"
    )
    return [(f"Guesses{whose}.", text + ", by their probabilities" * (mean != "the worst") + ".")]


def _rule(rule: Any) -> str:
    if isinstance(rule, int | float):
        return f"{rule:.6g}"
    return rule if isinstance(rule, str) else "as the analyst supplied"


def _region(subject: Subject) -> Items:
    space, items = subject.problem.space, []
    spec, size = space.spec, counted(space.candidates.size, "setting")
    source = "a grid" if space.grid else "all combinations" if space.kind == "grid" else "a list"
    text = f"The candidates for a run are {size} ({source})."
    if subject.problem.request.searches:
        text = "A run may be made anywhere in the region that the table below gives."
    if space.mixture:
        text += (
            f" {in_words(space.mixture)} are the parts of a mixture, and sum to {space.total:g}."
        )
    if spec.where:
        text += f" Every run obeys these constraints: {'; '.join(map(_rule, spec.where))}."
    items.append(("Allowed settings.", text))
    if spec.max_weight is not None:
        cap = spec.max_weight
        most = percent(cap) if isinstance(cap, float) else _rule(cap)
        items.append(("Limits.", f"The largest share of the runs at one setting is {most}."))
    if spec.cost is not None:
        text = (
            f"The cost of a run is {_rule(spec.cost)}, and designs are compared at equal budgets."
        )
        items.append(("Costs.", text))
    if made := subject.problem.existing:
        text = (
            f"The {counted(made, 'run')} already made can be analysed together with "
            f"the {subject.problem.request.n_new:,} new: nothing has changed between the stages."
        )
        items.append(("Earlier runs.", text))
    return items


def _factors(problem: Problem) -> list[Block]:
    space, values = problem.space, []
    # The grid that a search starts from is no limit on the settings.
    sizes = ({} if problem.request.searches else space.steps) | (space.spec.step or {})
    if space.kind == "matrix" or not space.factors:
        return []
    for name, factor in space.described.items():
        if factor.kind == "categories":
            values.append(in_words([str(level) for level in space.levels[name]]))
        elif factor.kind == "levels" and len(space.levels[name]) <= 12:
            values.append(in_words([f"{level:.6g}" for level in space.levels[name]]))
        else:
            low, high = factor.bounds
            steps = f", in steps of {sizes[name]:.4g}" if name in sizes else ""
            values.append(f"{low:.6g} to {high:.6g}{steps}")
    columns = [Column("Factor", space.factors, False), Column("Allowed values", values, False)]
    return [Table("The factors: the conditions that the experimenter sets.", columns)]
