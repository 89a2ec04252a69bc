"""The list of criteria in a compound, with their labels, importance and floors."""

import dataclasses
import functools
import re
from collections import Counter
from typing import Any

from ...criteria import KINDS
from ...errors import DesignError
from .. import limits
from ..inputs import (
    counted,
    hint,
    is_named,
    is_number,
    is_sequence,
    listed,
    named_numbers,
    numbers,
    shown,
)
from .spec import CriterionSpec, criterion


@functools.cache
def _plain(name: str) -> CriterionSpec:
    return criterion(name)


def _read(item: Any) -> list[CriterionSpec]:
    if isinstance(item, CriterionSpec):
        return [item]
    if not isinstance(item, str):
        raise DesignError(
            f"criteria must be names such as 'D', shorthand such as 'DE', or criterion() objects, "
            f"not {shown(item)}" + "; to weigh them, use importance" * is_number(item)
        )
    names = re.findall("|".join(map(re.escape, sorted(KINDS, key=len)[::-1])), item[:1000])
    if not names or "".join(names) != item:
        guess = f" (did you mean {item.upper()!r}?)" if re.fullmatch("[daek]+", item) else ""
        raise DesignError(
            f"criteria has {shown(item)}{guess or hint(item, KINDS)}; the criteria are "
            f"{listed(KINDS)}, and shorthand such as 'DE' joins them"
        )
    return [_plain(name) for name in names]


def _labelled(criteria: Any) -> list[CriterionSpec]:
    if is_named(criteria):
        specs = []
        for label, item in criteria.items():
            found = _read(item)
            specs += (
                [criterion(**found[0].arguments() | {"label": label})] if len(found) == 1 else found
            )
    else:
        items = criteria if is_sequence(criteria) else [criteria]
        limits.within(len(items), limits.CRITERIA, "there are {} criteria", "use fewer")
        specs = [spec for item in items for spec in _read(item)]
    if not specs:
        raise DesignError("criteria is empty; name at least one, such as 'D'")
    plain = Counter(spec.name for spec in specs if len(spec.arguments()) == 1)
    for name in (name for name, count in plain.items() if count > 1):
        raise DesignError(f"criteria has {name!r} twice; to give it more weight use importance=")
    total = Counter(spec.name for spec in specs if spec.label is None)
    seen: Counter[str] = Counter()
    for at, spec in enumerate(specs):
        if spec.label is None:
            seen[spec.name] += 1
            label = spec.name + str(seen[spec.name]) * (total[spec.name] > 1)
            specs[at] = dataclasses.replace(spec, label=label)
    return specs


def _by_rival(spec: CriterionSpec) -> list[CriterionSpec]:
    """One criterion for each rival, since each has an efficiency of its own."""
    if not isinstance(spec.rival, tuple):
        return [spec]
    each = enumerate(spec.rival, 1)
    return [dataclasses.replace(spec, label=f"{spec.label}{k}", rival=rival) for k, rival in each]


def _members(label: str, what: str, groups: dict[str, list[str]]) -> list[str]:
    if label not in groups:
        raise DesignError(
            f"{what} names {label!r}{hint(label, groups)}, which is not the label of a criterion; "
            f"the labels are {listed(groups)}"
        )
    return groups[label]


def _importance(
    importance: Any, given: list[str], labels: list[str], groups: dict[str, list[str]]
) -> dict[str, float]:
    if importance is None:
        pairs = dict.fromkeys(given, 1.0)
    elif is_named(importance):
        pairs = named_numbers(importance, "importance")
    else:
        values = numbers(importance, "importance").tolist()
        if len(values) not in (len(given), len(labels)):
            raise DesignError(
                f"importance has {counted(len(values), 'number')}, but the criteria are "
                f"{listed(labels)}; give one for each"
            )
        pairs = dict(zip(given if len(values) == len(given) else labels, values, strict=True))
    result: dict[str, float] = {}
    for label, value in pairs.items():
        members = _members(label, "importance", groups)
        result |= dict.fromkeys(members, value / len(members))
    if missing := [label for label in labels if label not in result]:
        raise DesignError(
            f"importance has no number for {listed(missing)}; give one for each criterion, and 0 "
            "to leave one out of the mean"
        )
    if min(result.values()) < 0 or max(result.values()) == 0:
        raise DesignError(f"importance must be at least 0, and not all 0, not {shown(importance)}")
    return result


def check_compound(
    criteria: Any, importance: Any, at_least: Any
) -> tuple[tuple[CriterionSpec, ...], tuple[float, ...], dict[str, float]]:
    """The labelled criteria, the importance of each, and the floors by label."""
    given = _labelled(criteria)
    expanded = {str(spec.label): _by_rival(spec) for spec in given}
    specs = [part for spec in given for part in _by_rival(spec)]
    labels = [str(spec.label) for spec in specs]
    for label in (x for x, count in Counter(labels).items() if count > 1):
        raise DesignError(f"two criteria have the label {label!r}; give each its own label=")
    groups = {label: [label] for label in labels}
    groups |= {label: [str(x.label) for x in parts] for label, parts in expanded.items()}
    floors: dict[str, float] = {}
    for label, floor in ({} if at_least is None else named_numbers(at_least, "at_least")).items():
        if not 0 <= floor <= 1:
            advice = f"; write {floor / 100:g} for {floor:g}%" if 1 < floor <= 100 else ""
            raise DesignError(
                f"at_least[{label!r}] is an efficiency, from 0 to 1, not {floor:g}{advice}"
            )
        if label not in groups and label in KINDS:
            if alike := [spec.label for spec in specs if spec.name == label and spec.model]:
                raise DesignError(f"at_least names {label!r}; say which, by label: {listed(alike)}")
            specs.append(criterion(label, label))
            groups[label] = [label]
        floors |= dict.fromkeys(_members(label, "at_least", groups), floor)
    limits.within(len(specs), limits.CRITERIA, "there are {} criteria", "use fewer")
    if len(ratios := [spec.name for spec in specs if not spec.kind.concave]) > 1:
        raise DesignError(
            f"a compound can hold only one {ratios[0]} criterion; leave the others out"
        )
    shares = _importance(importance, list(expanded), labels, groups)
    return tuple(specs), tuple(shares.get(str(spec.label), 0.0) for spec in specs), floors
