"""The opening of a report: what to do, how good it is, and anything to beware of."""

from __future__ import annotations

import math

import numpy as np

from ...criteria.compound import FLOOR_SLACK
from ...planning.resolution import coarseness
from ...problem import CriterionSpec
from ...problem.inputs import counted
from ...results.display import over_scenarios, singularity
from ...results.scope import has_scenarios, is_all_listed
from ..plots.factors import ROW
from ..wording import in_words, percent
from .blocks import Block, Heading, Paragraph
from .goals import is_named_target, purpose
from .settings import setting_columns
from .subject import Subject

# A design with one factor and no more settings than this is spelt out in the first sentence.
_SPELT_OUT = 6
# An assessed design that may fall this far short of the best gets a caution.
_POOR = 0.1


def recommendation(subject: Subject) -> list[Block]:
    """The first section."""
    return [
        Heading("Recommendation" if subject.optimised else "Summary"),
        Paragraph(_instruction(subject), "lead"),
        *(Paragraph(caution, "caution") for caution in _cautions(subject)),
        Paragraph(" ".join([_achievement(subject), *_against_knowing(subject)])),
        Paragraph(" ".join(filter(None, [_guarantee(subject), _against_even(subject)]))),
    ]


def _in_percent(gap: float) -> tuple[float, int]:
    """A gap, rounded up, and the decimals that show it."""
    decimals = max(0, min(5, -1 - math.floor(math.log10(max(gap, 1e-7)))))
    steps = math.floor((1 - max(gap, 1e-7)) * 10 ** (decimals + 2))
    return 100 - steps / 10**decimals, decimals


def shortfall(gap: float) -> str:
    """The most by which a design with this gap can fall short of the best."""
    gap, decimals = _in_percent(gap)
    return f"{gap:.{decimals}f}%"


def _assured(gap: float) -> str:
    gap, decimals = _in_percent(gap)
    return f"{100 - gap:.{decimals}f}%"


def _instruction(subject: Subject) -> str:
    plan, total, old = subject.plan, subject.total, subject.problem.existing
    settings = counted(len(plan.indices), "setting")
    new = "new " * bool(old)
    if total is not None:
        verb = "Make" if subject.optimised else "This design has"
        text = f"{verb} {counted(total, new + 'run')} at {settings}"
        amounts = [f"{runs:,}" for runs in np.asarray(plan.runs)]
    else:
        text = f"{'Share' if subject.optimised else 'This design shares'} the {new}runs "
        text += f"among {settings}" if len(plan.indices) > 1 else "out to a single setting"
        amounts = [percent(weight) for weight in plan.weights]
    columns = setting_columns(plan.problem, plan.points, factors_only=True)
    if len(columns) == 1 and len(amounts) <= _SPELT_OUT and columns[0].heading != ROW:
        pairs = zip(amounts, columns[0].cells, strict=True)
        text += ": " + in_words([f"{n} at {columns[0].heading}\u00a0=\u00a0{x}" for n, x in pairs])
    else:
        text += ", as listed in Table 1"
    return text + (f". They add to the {counted(old, 'run')} already made." if old else ".")


def _cautions(subject: Subject) -> list[str]:
    plan, allocation, cautions = subject.plan, subject.problem.allocation, []
    if subject.given.status == "unproven":
        cautions.append(
            "This design is not proven optimal. It is the best that the search found before it "
            "stopped, and a better one may exist."
        )
    if coarse := coarseness(subject.given.references):
        cautions.append(
            f"The settings that were considered are too far apart. The best design on them for "
            f"{coarse[0]} is at most {math.ceil(100 * coarse[1])}% as efficient as one with "
            "settings in between, so the efficiencies below flatter this design."
        )
    if subject.refusal:
        runs = counted(subject.problem.request.n_new or 0, "new run")
        cautions.append(
            f"These shares could not be turned into {runs}, so there is no list of runs to make "
            f"yet. The reason, for the analyst: {subject.refusal}."
        )
    for goal, efficiency in zip(subject.problem.goals, plan.efficiencies, strict=True):
        if goal.floor and efficiency < goal.floor - FLOOR_SLACK:
            cautions.append(
                f"The efficiency for {goal.label} is {percent(efficiency, 2)}, which is below "
                f"the {percent(goal.floor, 2)} that was asked for."
            )
    if aliased := singularity(plan):
        serves = "It serves the stated goals, but" if plan.efficiencies.min() > 0 else "As it is,"
        cautions.append(
            f"{serves} this design cannot estimate every parameter: {aliased} (that is, the data "
            "could not tell them apart). To fit the whole model, add runs at other settings."
        )
    elif not subject.optimised and plan.gap > _POOR:
        cautions.append(
            "This design falls well short of the best sharing of runs. Other settings, or more "
            "runs to share out, may give much more for the same effort."
        )
    inside = plan.indices < allocation.size
    if not inside.all():
        cautions.append(
            "Some settings lie outside the allowed region, so an efficiency can exceed 100%."
        )
    if allocation.exceeds(plan.indices, plan.shares):
        cautions.append(
            "Some settings have more than their allowed share, so an efficiency can exceed 100%."
        )
    return cautions


def _aim(spec: CriterionSpec, labelled: bool) -> str:
    """A goal in a client's words. The expression of a named target waits for a later section."""
    if not is_named_target(spec):
        return f"to {purpose(spec)}" + f" ({spec.label})" * labelled
    label = str(spec.label)
    article = "" if label.lower().startswith(("the ", "a ", "an ")) else "the "
    return f"to estimate {article}{label} precisely"


def _achievement(subject: Subject) -> str:
    goals, efficiencies = subject.problem.goals, subject.plan.efficiencies
    if len(goals) == 1:
        aim = _aim(subject.problem.request.criteria[0], labelled=False)
        score = percent(efficiencies[0])
        return f"The goal is {aim}. The design's efficiency is {score}, out of a possible 100%."
    scores = [f"{percent(x)} for {goal.label}" for goal, x in zip(goals, efficiencies, strict=True)]
    aims = [_aim(spec, labelled=True) for spec in subject.problem.request.criteria]
    return (
        f"The goals are: {'; '.join(aims)}. The design's efficiency is "
        f"{in_words(scores, len(scores))}, where 100% is the best possible for that goal alone."
    )


def _against_knowing(subject: Subject) -> list[str]:
    return [
        f"Beside a design made with the true parameters known, its efficiency for {goal.label} is "
        + percent(value)
        + (" in the worst of" if goal.model.over_theta == "maximin" else " on average over")
        + " the scenarios considered."
        for goal, value in over_scenarios(subject.plan)
    ]


def _guarantee(subject: Subject) -> str:
    if not subject.plan.efficiency > 0:
        return ""
    plan, gap, beyond = subject.plan, subject.plan.gap, ""
    if is_all_listed(plan):
        rivals = "design on the allowed settings"
    elif plan.region_gap is not None:
        rivals, gap = "design on the whole region of allowed settings", plan.region_gap
    else:
        rivals = f"design on the {counted(plan.problem.allocation.size, 'candidate setting')}"
        beyond = " Settings between them " + (
            "were searched too, but the proof does not cover them."
            if plan.searched
            else "are not covered."
        )
    for part in plan.unproven[:1]:
        beyond += f" The proof rests on a search for {part.unproven}."
    if any(goal.floor for goal in subject.problem.goals):
        rivals += " that meets the required efficiencies"
    score = subject.combined + " (one score for all the goals)" * (subject.blended)
    assumed = "assumptions" + " and scenarios" * has_scenarios(plan)
    return (
        f"Under the {assumed} listed below, its {score} is proven to "
        f"be at least {_assured(gap)} of that of the best {rivals}.{beyond}"
    )


def _against_even(subject: Subject) -> str:
    plan, even = subject.plan, list(subject.others.values())[-1]
    rival = f"Spreading the runs evenly over {counted(len(even.indices), 'setting')}"
    if len(even.indices) > (subject.total or np.inf):
        rival += " (more than there are runs)"
    if not (plan.efficiency > 0 and even.efficiency > 0):
        return ""
    ratio = plan.efficiency / even.efficiency
    # More runs do nothing for K, and do not multiply the information of those already made.
    scalable = not subject.problem.existing and all(
        goal.spec.kind.concave or not goal.importance for goal in subject.problem.goals
    )
    if scalable and ratio >= 1.05:
        effort = "as many runs" if subject.problem.allocation.costs is None else "the budget"
        times = f"{ratio:.2f}" if ratio < 100 else "over 100"
        return f"{rival} would take {times} times {effort} to do as well."
    return (
        f"{rival} would make the {subject.combined} {percent(even.efficiency)}, against this "
        f"design's {percent(plan.efficiency)}."
    )
