import compdoe as cd
import numpy as np
import pytest
from checker import gap_of
from compdoe.solvers import surrogate
from test_paper import CASES

SMALL = ("~ x + I(x^2)", {"x": [-1, -0.5, 0, 0.5, 1]})


@pytest.mark.parametrize("combine", ["geometric", "arithmetic"])
@pytest.mark.parametrize("model", ["m1", "m2"])
def test_the_search_itself_reaches_the_papers_da_optima(model, combine):
    case = CASES[f"{model}-DA-{combine}"]
    design, true = cd.compound_design(**case["call"], method="bilevel"), case["true"]
    summary, trace = cd.glance(design).iloc[0], cd.search_trace(design)
    assert (summary.status, summary.method) == ("optimal", "bilevel")
    assert summary.efficiency == pytest.approx(true["efficiency"], abs=2e-6)
    assert abs(gap_of(cd.certificate(design))) <= 1e-6
    assert list(trace) == ["evaluation", "stage", "r", "inner", "objective", "efficiency"]
    assert 70 <= len(trace) <= 100
    # The trace holds the search's own designs, before any polish.
    chosen = trace.loc[trace["objective"].idxmin()]
    assert chosen.efficiency == pytest.approx(true["efficiency"], abs=1e-5)
    root = true["efficiency"] ** 2 if combine == "geometric" else true["efficiencies"]["A"]
    assert chosen.r == pytest.approx(root, abs=1e-3)


def test_the_inner_values_are_dinkelbachs_function(monkeypatch):
    monkeypatch.setattr(surrogate, "MAX_EVALUATIONS", 10)
    trace = cd.search_trace(cd.compound_design(*SMALL, "AD", method="bilevel", solver="ecos"))
    # On {−1, 0, 1; a, 1 − 2a, a}, det M = 4a²(1 − 2a) and tr M⁻¹ = 1 / (a(1 − 2a)).
    a = np.linspace(0.2, 0.4, 20_001)[:, None]
    inner = (27 * a**2 * (1 - 2 * a)) ** (1 / 3) - trace["r"].to_numpy() / (8 * a * (1 - 2 * a))
    assert trace["inner"].to_numpy() == pytest.approx(inner.max(axis=0), abs=1e-6)


@pytest.mark.parametrize(
    ("criteria", "options"),
    [
        ("DE", {"importance": [1, 3]}),
        ("AI", {"importance": [2, 1], "combine": "arithmetic"}),
        ("KD", {}),
    ],
)
def test_other_pairs_agree_with_the_fast_engine(criteria, options, monkeypatch):
    monkeypatch.setattr(surrogate, "MAX_EVALUATIONS", 50)
    fast = cd.glance(cd.compound_design(*SMALL, list(criteria), **options)).iloc[0]
    design = cd.compound_design(*SMALL, list(criteria), method="bilevel", **options)
    assert cd.glance(design)["status"][0] == "optimal"
    assert cd.search_trace(design)["efficiency"].max() == pytest.approx(fast.efficiency, abs=1e-5)


def test_the_seed_and_the_time_limit_reach_the_search():
    def first(seed):
        control = {"seed": seed, "time_limit": 1e-9}
        with pytest.warns(cd.DesignWarning, match="time ran out"):
            design = cd.compound_design(*SMALL, "DA", method="bilevel", control=control)
        return cd.search_trace(design)["r"].item()

    assert first(1) == first(1) != first(2)


@pytest.mark.parametrize(
    ("criteria", "options", "reason"),
    [
        ("D", {}, "two criteria"),
        ("DAE", {}, "criteria has 3"),
        ("DA", {"combine": "maximin"}, "combine is 'maximin'"),
        ("DA", {"at_least": {"D": 0.9}}, "no floors"),
    ],
)
def test_what_it_does_not_cover_is_refused(criteria, options, reason):
    with pytest.raises(cd.DesignError, match=f"method='bilevel' .*{reason}.*use method='auto'"):
        cd.compound_design(*SMALL, criteria, method="bilevel", **options)
