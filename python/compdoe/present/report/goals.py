"""The sections on the goals: what each means, what is gained and lost, and what to expect."""

import re
from typing import Any

import numpy as np

from ...problem import CriterionSpec, Model
from ...problem.deviations import deviations, labels_of
from ...problem.goals.targets import guessed_value
from ...results.comparison import robustness
from ...results.precision import standard_errors
from ..plots.outcomes import efficiency_chart, robustness_chart
from ..wording import in_words, percent
from .blocks import Block, Bullets, Column, Heading, Paragraph, Table
from .subject import Subject

_MEANS = {
    "geometric": "the geometric mean of the efficiencies, which a poor one pulls down sharply",
    "arithmetic": "the average of the efficiencies",
    "harmonic": "the harmonic mean of the efficiencies, which a poor one pulls down sharply",
    "maximin": "the lowest of the efficiencies",
}


def is_named_target(spec: CriterionSpec) -> bool:
    """Whether this is a c criterion with a label of the user's, and not c, c1, c2 and so on."""
    return spec.target is not None and not re.fullmatch(r"c\d*", spec.label or "c")


def purpose(spec: CriterionSpec) -> str:
    """What a criterion is for, to follow the word "to"."""
    rival = spec.rival and ("; ".join(spec.rival.texts) or getattr(spec.rival.formula, "text", ""))
    words = {
        "parameters": in_words(spec.parameters) if spec.parameters else "the parameters",
        "target": spec.target
        if isinstance(spec.target, str)
        else "one combination of the parameters",
        "region": "the allowed region" if spec.region is None else "a chosen region",
        "rival": f"its rival {rival}" if rival else "a rival model",
    }
    text = spec.kind.purpose.format(**spec.arguments() | words)
    text += ", each on its own scale" * (spec.scale is not None)
    return text + ", in a model of its own" * (spec.model is not None)


def gains_and_losses(subject: Subject) -> list[Block]:
    """The design beside the best for each goal, and beside an evenly spaced one."""
    goals = subject.problem.goals
    designs = {"This design": subject.plan}
    if subject.rounded:
        designs["Before rounding"] = subject.given
    designs |= subject.others
    columns = [Column("Design", list(designs), False)]
    for at, goal in enumerate(goals):
        columns.append(Column(goal.label, [percent(r.efficiencies[at]) for r in designs.values()]))
    caption = "Efficiency for each goal."
    if subject.blended:
        columns.append(Column("Combined", [percent(r.efficiency) for r in designs.values()]))
        caption += f" Combined is {_MEANS[subject.problem.request.combine]}"
        caption += ", each counted by its importance." if _weighted(subject) else "."
    caption += " The other designs are ideal shares, not rounded to whole runs."
    if any(goal.floor for goal in goals):
        caption += " They need not meet the required efficiencies."
    return [
        Heading("What is gained and lost"),
        Bullets([_explained(subject, at) for at in range(len(goals))]),
        Paragraph(_efficiency_meaning(subject)),
        Table(caption, columns, strong=1),
        *_trade(subject),
        efficiency_chart({"This design": subject.plan, **subject.others}),
    ]


def _weighted(subject: Subject) -> bool:
    counts = {goal.importance for goal in subject.problem.goals if goal.importance > 0}
    return len(counts) > 1 and subject.problem.request.combine != "maximin"


def _explained(subject: Subject, at: int) -> tuple[str, str]:
    goal, spec = subject.problem.goals[at], subject.problem.request.criteria[at]
    text = f"To {purpose(spec)} ({goal.spec.name}-optimality)."
    if len(subject.models) > 1:
        text += f" Its model is {goal.model.text}."
    if not goal.importance:
        text += " It does not count in the choice" + ", beyond its floor" * bool(goal.floor) + "."
    elif _weighted(subject):
        text += f" Its importance is {percent(goal.importance)}."
    if goal.floor:
        text += f" Its efficiency is required to be at least {percent(goal.floor)}."
    return f"{goal.label}:", text


def _efficiency_meaning(subject: Subject) -> str:
    goals = subject.problem.goals
    text = "Efficiency compares a design with the best one for a goal. "
    if subject.problem.existing:
        text += "It counts the runs already made together with the new ones, in every design."
    elif any(goal.spec.kind.concave for goal in goals):
        effort = "runs" if subject.problem.allocation.costs is None else "budget"
        text += f"At 80%, the best design would do as well with 80% of the {effort}."
    for goal in (goal for goal in goals if goal.spec.kind.meaning):
        text += f" For {goal.label} it is {goal.spec.kind.meaning}."
    if any(goal.model.size > 1 for goal in goals):
        text += " Where the parameters are uncertain, it sums up all the scenarios considered."
    return " ".join(text.split())


def _trade(subject: Subject) -> list[Block]:
    """For each goal, what serving it alone would gain, and the most that it would lose."""
    goals, ours, items = subject.problem.goals, subject.plan.efficiencies, []
    for at, (name, other) in enumerate(list(subject.others.items())[:-1]):
        changes = other.efficiencies - ours
        worst = int(np.argmin(changes))
        if changes[worst] < -0.005 and worst != at:
            text = (
                f"Goal {goals[at].label} would go from {percent(ours[at])} to "
                f"{percent(other.efficiencies[at])}, but goal {goals[worst].label} would fall "
                f"from {percent(ours[worst])} to {percent(other.efficiencies[worst])}."
            )
            items.append((f"{name} instead:", text))
    return [Bullets(items)] if items else []


def precision(subject: Subject, sigma: Any) -> list[Block]:
    """The standard errors, if the number of runs is settled."""
    if subject.total is None:
        return []
    text = (
        "A standard error is the typical distance between an estimate and the truth; a 95% "
        "confidence interval reaches about two of them to each side."
    )
    if subject.problem.existing:
        text += " These count the runs already made."
    else:
        text += " Four times as many runs would halve them."
    if any(model.local for model in subject.models):
        text += " For this kind of model they are approximate, and more so with few runs."
    tables = [_errors(subject, model, labels, sigma) for model, labels in subject.models.items()]
    return [Heading("The precision to expect"), Paragraph(text), *tables]


def _errors(subject: Subject, model: Model, labels: list[str], sigma: Any) -> Table:
    table = standard_errors(subject.final, sigma=sigma or 1.0, criterion=labels[0], targets=True)
    criteria = subject.problem.request.criteria
    targets = [spec for spec in criteria if spec.target is not None and spec.label in labels]
    names = [
        f"{spec.label} (a goal)" if is_named_target(spec) else f"The target of {spec.label}"
        for spec in targets
    ]
    columns = [Column("Quantity" if targets else "Parameter", [*model.parameters, *names], False)]
    if model.scenarios is not None and model.size == 1:
        guesses = [
            *model.scenarios.iloc[0],
            *(guessed_value(model, x.target) for x in targets),
        ]
        columns.append(Column("Guess", [f"{x:.6g}" for x in guesses]))
    errors = [f"{x:.3g}" if x < np.inf else "not estimable" for x in table["std_error"]]
    caption = "Standard errors" + f" in the model of {in_words(labels)}" * (len(subject.models) > 1)
    plain = model.family.startswith("gaussian") and model.spec.variance is None
    each = deviations(sigma or 1.0, model, (subject.problem.model, *subject.models))
    values = [f"{x if plain else x**2:g}" for x in each]
    pairs = [f"{value} for {name}" for value, name in zip(values, labels_of(model), strict=True)]
    amount = in_words(pairs) if np.ptp(each) else values[0]
    if plain and sigma is None:
        caption += ", to be multiplied by the standard deviation of one response"
    elif plain:
        caption += f", if one response has a standard deviation of {amount}"
    else:
        caption += f", if the dispersion (a factor in the variance) is {amount}"
    caption += "; the variances are averaged over the scenarios." if model.size > 1 else "."
    return Table(caption, [*columns, Column("Standard error", errors)])


def if_otherwise(subject: Subject, theta: Any) -> list[Block]:
    """The efficiencies at other values of the parameters, if some were given."""
    if theta is None:
        return []
    table = robustness(subject.final, theta)
    chart = robustness_chart(table)
    *parameters, criterion, efficiency = table.columns
    items = []
    for label, rows in table.groupby(criterion, sort=False):
        worst = rows.iloc[int(rows[efficiency].argmin())]
        case = in_words([f"{name} = {worst[name]:.6g}" for name in parameters])
        text = f"The lowest efficiency found is {percent(worst[efficiency])}, if {case}."
        items.append((f"{label}:", text))
    text = (
        "The best settings depend on the very parameters that the experiment is to measure. Here "
        "the design is tried against other values of them."
    )
    return [Heading("If the guesses are wrong"), Paragraph(text), Bullets(items), chart]
