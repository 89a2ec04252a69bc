"""The sections for a reviewer: the proof, and the methods with their sources."""

from __future__ import annotations

import numpy as np

from ...problem.inputs import counted
from ...results.display import rounded_up
from ...results.scope import has_scenarios, is_all_listed
from ..plots.sensitivity import sensitivity_chart
from ..wording import in_words
from .blocks import Block, Heading, Paragraph
from .subject import Subject
from .summary import shortfall

#: Each source, by the way in which the text cites it.
_SOURCES = {
    "Atkinson, 2008": "Atkinson, A. C. (2008). DT-optimum designs for model discrimination and "
    "parameter estimation. Journal of Statistical Planning and Inference 138, 56–64.",
    "Cook and Wong, 1994": "Cook, R. D. and Wong, W. K. (1994). On the equivalence of constrained "
    "and compound optimal designs. Journal of the American Statistical Association 89, 687–692.",
    "Duarte et al., 2025": "Duarte, B. P. M., Atkinson, A. C. and Oliveira, N. M. C. (2025). "
    "Compound optimal design of experiments – Semidefinite Programming formulations.",
    "Kiefer, 1974": "Kiefer, J. (1974). General equivalence theory for optimum designs "
    "(approximate theory). Annals of Statistics 2, 849–879.",
    "Läuter, 1974": "Läuter, E. (1974). Experimental design in a class of models. Mathematische "
    "Operationsforschung und Statistik 5, 379–398.",
    "Pukelsheim and Rieder, 1992": "Pukelsheim, F. and Rieder, S. (1992). Efficient rounding of "
    "approximate designs. Biometrika 79, 763–770.",
}
_ROUTES = {
    "sdp": "by semidefinite programming (Duarte et al., 2025)",
    "bilevel": "by a surrogate search over semidefinite programs (Duarte et al., 2025)",
}


def proof(subject: Subject) -> list[Block]:
    """How close to the best the design is, and how that is known."""
    given, problem = subject.given, subject.problem
    if not given.efficiency > 0:
        return []
    floors = " that meets the required efficiencies" * any(goal.floor for goal in problem.goals)
    enough = np.format_float_positional(100 * given.tolerance, 12, trim="-") + "%"
    text = (
        f"Mathematics puts a ceiling on the {subject.combined} of every design on the "
        f"{counted(problem.allocation.size, 'candidate setting')}{floors}. "
        f"{'Before rounding, this' if subject.rounded else 'This'} design is within "
        f"{shortfall(given.gap)} of that ceiling. "
    )
    text += {
        "optimal": f"It is optimal{' on them' * (not is_all_listed(given))}: a shortfall of up to "
        f"{enough} is too small to count.",
        "unproven": f"It is not proven optimal: for that it must be within {enough}, and keep to "
        "all limits.",
        "evaluated": "It is only measured against the ceiling, and is not claimed to be optimal.",
    }[given.status]
    if subject.rounded:
        runs = counted(subject.total or 0, "whole run")
        text += f" In {runs}, it is within {shortfall(subject.plan.gap)}."
    if subject.total is not None:
        text += " The ceiling allows fractions of a run, so whole runs often cannot reach it."
    text += _beyond_candidates(subject)
    if has_scenarios(given):
        text += " The proof is for the scenarios used, not for other values of the parameters."
    for part in given.unproven[:1]:
        text += (
            f" One step is not proven: {part.unproven} was found by a search from many starting "
            "points, and the ceiling rests on that search."
        )
    chart = sensitivity_chart(given)
    chart.title += ", before rounding" * subject.rounded
    return [Heading("The proof"), Paragraph(text), chart]


def _beyond_candidates(subject: Subject) -> str:
    given, rounded = subject.given, subject.plan.region_gap
    if is_all_listed(given):
        return ""
    if given.region_gap is not None:
        text = (
            " A second ceiling is proven on the whole region, with every allowed setting between "
            f"the candidates. The design is within {shortfall(given.region_gap)} of that one"
        )
        if subject.rounded and rounded is not None:
            text += f" before rounding, and within {shortfall(rounded)} after"
        return text + "."
    if given.searched:
        return (
            " Better settings were searched for over the whole region, but the ceiling is proven "
            "on the candidates only."
        )
    return " It is proven on the candidates, and says nothing of settings between them."


def methods(subject: Subject, version: str) -> list[Block]:
    """A paragraph for a paper or a protocol, and its references."""
    text = " ".join(_sentences(subject, version))
    cited = [Paragraph(source, "reference") for key, source in _SOURCES.items() if key in text]
    return [Heading("Methods"), Paragraph(text), *cited]


def _objective(subject: Subject) -> str:
    goals, combine = subject.problem.goals, subject.problem.request.combine
    counting = [goal for goal in goals if goal.importance > 0]
    names = [
        g.spec.name if g.label == g.spec.name else f"{g.spec.name} ({g.label})" for g in counting
    ]
    text = f"the efficiency under the {'criteria' if names[1:] else 'criterion'} {in_words(names)}"
    if names[1:]:
        mean = "least" if combine == "maximin" else f"{combine} mean"
        text = f"the {mean} of {text.replace('efficiency', 'efficiencies', 1)}"
        if combine != "maximin" and len({goal.importance for goal in counting}) > 1:
            text += f", with weights {in_words([f'{goal.importance:.3g}' for goal in counting])}"
        text += " (Läuter, 1974; Duarte et al., 2025)"
    if floors := [f"{goal.floor:g} for {goal.label}" for goal in goals if goal.floor]:
        text += f", subject to efficiencies of at least {in_words(floors)} (Cook and Wong, 1994)"
    return text


def _sentences(subject: Subject, version: str) -> list[str]:
    given, problem = subject.given, subject.problem
    where = f"on {counted(problem.allocation.size, 'candidate point')}"
    if subject.optimised:
        route = _ROUTES.get(problem.request.method, "numerically")
        sentences = [
            f"An approximate design {where} was sought with compdoe {version} to maximise "
            f"{_objective(subject)}.",
            f"The weights were found {route}.",
        ]
    else:
        sentences = [
            f"The design was evaluated with compdoe {version}, against the approximate design "
            f"{where} that maximises {_objective(subject)}."
        ]
    if problem.request.searches:
        sentences.append(
            "The candidates include any better points found by a search of the region."
        )
    if has_scenarios(given):
        sentences.append("Uncertain parameters were represented by a finite set of scenarios.")
    if any(model.size == 1 and model.local for model in subject.models):
        sentences.append("Information was computed locally, at guessed values of the parameters.")
    sentences += dict.fromkeys(x.spec.kind.method for x in problem.goals if x.spec.kind.method)
    if problem.existing:
        sentences.append(f"The information includes {counted(problem.existing, 'earlier run')}.")
    if problem.allocation.costs is not None:
        sentences.append("Information was measured per unit of cost.")
    search = ", by branch and bound over the condition number" * (not given.compound.concave)
    sentences.append(
        "The relative gap to the optimum on the candidates was bounded through the general "
        f"equivalence theorem (Kiefer, 1974){search}, and is at most {rounded_up(given.gap)}."
    )
    if given.region_gap is not None and not is_all_listed(given):
        sentences.append(
            "On the whole region, by interval arithmetic, it is at most "
            f"{rounded_up(given.region_gap)}."
        )
    if subject.rounded:
        sentences.append(
            f"The weights were rounded to {counted(subject.total or 0, 'run')} by efficient "
            "rounding (Pukelsheim and Rieder, 1992)"
            + ", followed by exchanges of runs" * subject.optimised
            + f", which leaves a gap of at most {rounded_up(subject.plan.gap)} on the candidates."
        )
    return sentences
