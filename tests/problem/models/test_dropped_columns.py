"""A basis that is computed elsewhere, with a column that its coding repeats, can be saved."""

import compdoe as cd
import numpy as np
import pytest
from compdoe.problem.models.external import ExternalBasis


def columns(points):
    x, second = points["x"].to_numpy(), (points["g"] == "v").to_numpy()
    return np.column_stack([x**0, x, x * ~second, x * second])


@pytest.mark.parametrize("options", [{}, {"family": "poisson", "theta": [0, 1, 0.5, 2]}])
def test_it_comes_back_with_the_same_information(options, tmp_path):
    basis = ExternalBasis(columns, ["(Intercept)", "x", "x:gu", "x:gv"], "~ x + x:g")
    with pytest.warns(cd.DesignWarning, match="leaves out 'x:gv'"):
        design = cd.optimal_design(basis, {"x": (0, 2), "g": ["u", "v"]}, **options)
    cd.save_design(design, tmp_path / "design.json")
    loaded = cd.load_design(tmp_path / "design.json")
    np.testing.assert_allclose(cd.information_matrix(loaded), cd.information_matrix(design))
    assert cd.glance(loaded)["status"][0] == "optimal"
