"""Labels, importance, floors and settings; and any value at all in any argument."""

import contextlib
import re

import numpy as np
import pandas as pd
import pytest
from compdoe import DesignError, DesignWarning
from compdoe.problem import (
    build_problem,
    criterion,
    design_model,
    design_prior,
    design_space,
    discrete,
    make_request,
)
from compdoe.problem.slips.asked import with_cautions

LINE = {"x": (-1, 1)}


def request(criteria="DA", model="~ x + I(x^2)", space=LINE, **options):
    return with_cautions(make_request(model, space, criteria, **options))


def goals(*arguments, **options):
    found = build_problem(request(*arguments, **options)).goals
    return [(goal.label, goal.importance, goal.floor) for goal in found]


def test_importance_on_any_scale_in_order_or_by_label():
    expected = [("D", 0.75, None), ("A", 0.25, None)]
    assert goals(importance=[3, 1]) == goals(importance={"A": 0.5e308, "D": 1.5e308}) == expected


def test_a_name_found_only_among_the_floors_is_added_without_importance():
    assert goals("E", at_least={"D": 0.9, "E": 0}) == [("E", 1, None), ("D", 0, 0.9)]


def test_labels_are_numbered_where_a_name_repeats():
    criteria = ["DI", criterion("c", target="x"), criterion("c", target=[1, 0, 0])]
    assert [label for label, _, _ in goals(criteria)] == ["D", "I", "c1", "c2"]
    assert goals({"slope": criteria[1]}) == [("slope", 1, None)]


def test_several_rivals_share_their_criterions_importance_and_floor():
    criteria = ["D", criterion("T", rival=["~ 1", "~ x"])]
    found = goals(criteria, theta=[1, 1, 1], at_least={"T": 0.5})
    assert found == [("D", 0.5, None), ("T1", 0.25, 0.5), ("T2", 0.25, 0.5)]


def test_a_request_is_made_again_from_its_arguments_and_changed_by_name():
    first = request(importance=[2, 1], at_least={"E": 0.5}, control={"tol": 1e-8}, solver="SCS")
    again = make_request(**first.arguments())
    assert repr(again) == repr(first)
    assert (again.control.tol, again.control.k_tol, again.solver) == (1e-8, 1e-4, "scs")
    assert first.replace(criteria="K").importance == (1,)
    assert first.replace(combine="harmonic").at_least == {"E": 0.5}


def test_other_importance_shares_the_work():
    problem = build_problem(request())
    other = problem.with_importance([1, 3])
    assert [goal.importance for goal in other.goals] == [0.25, 0.75]
    assert other.goals[0].parts is problem.goals[0].parts


def test_unequal_importance_means_nothing_to_maximin():
    with pytest.warns(DesignWarning, match="at_least") as caught:
        request(combine="maximin", importance=[2, 1])
    assert caught[0].filename == __file__
    request("DAE", combine="maximin", importance=[2, 2, 0])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"criteria": "de"}, "did you mean 'DE'"),
        ({"criteria": "DX"}, "criteria has 'DX'"),
        ({"criteria": []}, "is empty"),
        ({"criteria": "DD"}, "twice"),
        ({"criteria": "DT"}, "rival=..."),
        ({"criteria": ["D", criterion("A", "D")]}, "two criteria have the label"),
        ({"criteria": ["K", criterion("K", "other")]}, "only one K"),
        ({"model": None}, "model is missing"),
        ({"combine": "geometrical"}, "did you mean 'geometric'"),
        ({"importance": [1]}, "has 1 number"),
        ({"importance": {"D": 1}}, "no number for 'A'"),
        ({"importance": [0, 0]}, "not all 0"),
        ({"importance": [1, -1]}, "at least 0"),
        ({"at_least": {"D": 90}}, "write 0.9 for 90%"),
        ({"at_least": {"d": 0.9}}, "did you mean 'D'"),
        ({"at_least": [0.9]}, "by name"),
        ({"n_new": 5}, "round_design"),
        ({"existing": {"x": [0]}}, "go together"),
        ({"existing": {"x": [0]}, "n_new": 1, "space": design_space(LINE, cost=2)}, "cost and"),
        ({"grid": 2.5}, "whole number"),
        ({"refine": "yes"}, "true or false"),
        ({"control": {"tolerance": 1e-3}}, "each name in control"),
        ({"control": {"tol": 0}}, "between 0 and 1"),
        ({"control": {"time_limit": -1}}, "seconds"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(DesignError, match=re.escape(words)):
        request(**options)


ODD = [None, True, 0, -1, 2.5, 10**400, np.nan, np.inf, pd.NA, 1j, np.float32(2), "", "x", b"x"]
ODD += [[], {}, {1, 2}, [None], [1, 2], [1, "a"], ["a", None], [[1, 2], [3]], [1, [2]], [10**400]]
ODD += [{"x": None}, {"x": []}, {"x": {}}, {1: 2}, {"x": [[1, 2]]}, range(10**30), iter([1])]
ODD += [np.array(1.0), np.zeros((3, 0)), np.zeros((3, 2)), np.ones((2,) * 4), np.array([1j, 2])]
ODD += [
    pd.DataFrame(),
    pd.DataFrame([[1, 2]]),
    pd.DataFrame({"x": [[1], [2]]}),
    pd.array([1, None]),
]
ODD += [lambda: 1, lambda *_: None, lambda *_: "a", object(), discrete(1), criterion("D")]
TABLE = pd.DataFrame({"x": [0, 1, 2]})
CALL = "model space criteria combine importance at_least theta family grid method solver control"
OPTIONS = {"scale": "A", "parameters": "D", "label": "D", "target": "c", "matrix": "L"}
OPTIONS |= {"region": "I", "power": "Phi", "rival": "T"}
PLACES = {name: lambda x, name=name: {name: x} for name in CALL.split()}
PLACES["factor"] = lambda x: {"space": {"x": x}}
PLACES["existing"] = lambda x: {"existing": x, "n_new": 2}
PLACES["prior"] = lambda x: {"model": "y ~ exp(a*x)", "theta": design_prior(a=x)}
for _name in ("theta", "link", "variance", "fixed", "jacobian", "over_theta", "contrasts"):
    PLACES[f"model's {_name}"] = lambda x, k=_name: {"model": design_model("~ x", **{k: x})}
for _name in ("where", "mixture", "max_weight", "cost", "total"):
    PLACES[_name] = lambda x, k=_name: {"space": design_space(TABLE, **{k: x})}
for _name in OPTIONS:
    PLACES[_name] = lambda x, k=_name: {"criteria": criterion(OPTIONS[k], **{k: x})}


@pytest.mark.parametrize("place", PLACES)
def test_any_value_is_used_or_refused_in_our_own_words(place):
    for value in ODD:
        with contextlib.suppress(DesignError):
            assert build_problem(request(**PLACES[place](value))).goals
