"""Where many designs are optimal, the one returned is that of the textbooks."""

import compdoe as cd
import pytest

SQUARE = {"a": (-2, 2), "b": (-2, 2)}


@pytest.mark.parametrize(
    ("model", "space", "criterion", "settings"),
    [
        ("~ a", {"a": (-2, 2)}, cd.criterion("c", target=[1, 0]), {-2, 2}),
        ("~ a", {"a": (-2, 2)}, "E", {-2, 2}),
        ("~ a", {"a": (-2, 2)}, "K", {-2, 0, 2}),
        ("~ a + b", SQUARE, "E", {-2, 2}),
        ("~ a*b + I(a^2) + I(b^2)", SQUARE, cd.criterion("Ds", parameters=["I(a^2)"]), {-2, 0, 2}),
    ],
)
def test_ends_and_middles_are_preferred(model, space, criterion, settings):
    design = cd.optimal_design(model, space, criterion)
    assert set(design[list(space)].to_numpy().ravel()) == settings
    assert cd.glance(design)["status"].item() == "optimal"


def test_a_point_on_a_plateau_goes_to_its_end():
    design = cd.optimal_design(
        "y ~ c + a*exp(-k*x)", {"x": (0, 100)}, theta=dict.fromkeys("cak", 1)
    )
    assert design["x"].tolist() == [0, 1, 100]
