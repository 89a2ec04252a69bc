import pickle

import compdoe as cd
import numpy as np
import pytest

QUADRATIC = "~ x + I(x^2)", {"x": (-1, 1)}


def wide(front, values="efficiency"):
    return front.pivot(index="point", columns="criterion", values=values)


def test_the_da_front_is_the_closed_form():
    # With weight a at each end, J is greatest at a = (3 − s)/(12 − 6s), for a share s of D.
    front = cd.pareto_front(*QUADRATIC, "DA", points=5)
    share = wide(front, "importance")["D"].to_numpy()
    assert share.tolist() == [1, 0.75, 0.5, 0.25, 0]
    a = (3 - share) / (12 - 6 * share)
    assert wide(front)["A"].to_numpy() == pytest.approx(8 * a * (1 - 2 * a), abs=1e-6)
    for point, end in enumerate(a, 1):
        design = cd.front_design(pickle.loads(pickle.dumps(front)), point)
        assert design["weight"].tolist() == pytest.approx([end, 1 - 2 * end, end], abs=1e-6)
        assert cd.glance(design)["status"].item() == "optimal"


def test_no_point_of_a_three_way_front_dominates_another():
    values = wide(cd.pareto_front(*QUADRATIC, "DAE", points=8)).to_numpy()
    assert len(values) == 10
    assert not (values[:, None] > values[None] + 1e-6).all(axis=2).any()


def test_an_end_with_many_optima_is_the_one_best_for_the_other_criterion():
    # Any uncorrelated design with x1 at ±1 is best for its slope; only the factorial is for D.
    slope = cd.criterion("c", target=[0, 1, 0])
    front = cd.pareto_front(
        "~ x1 + x2", {"x1": (-1, 1), "x2": (-1, 1)}, [slope, "D"], points=2, grid=5
    )
    assert wide(front).to_numpy() == pytest.approx(np.ones((2, 2)), abs=1e-3)


def test_a_floor_holds_along_the_front():
    front = wide(cd.pareto_front(*QUADRATIC, "DE", points=4, at_least={"A": 0.97}))
    assert front["A"].min() == pytest.approx(0.97, abs=1e-6)
    assert front["A"].min() >= 0.97


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criteria": "D"}, "two or three"),
        ({"criteria": "DE", "points": 1}, "from 2 to"),
        ({"criteria": "DE", "importance": [1, 2]}, "varies the importances"),
        ({"criteria": "DE", "link": "log"}, "argument of design_model"),
        ({"criteria": "DE", "colour": 1}, "no argument 'colour'"),
    ],
)
def test_bad_fronts_are_refused(options, message):
    with pytest.raises(cd.DesignError, match=message):
        cd.pareto_front(*QUADRATIC, **options)


def test_only_a_whole_front_has_designs():
    front = cd.pareto_front(*QUADRATIC, "DA", points=2)
    with pytest.raises(cd.DesignError, match="from 1 to 2"):
        cd.front_design(front, 0)
    with pytest.raises(cd.DesignError, match="whole, unedited"):
        cd.front_design(front.head(2), 1)
