"""D on continuous regions, with the best values that an independent search of each has found."""

import json
from pathlib import Path

import compdoe as cd
import pandas as pd

CASES = json.loads((Path(__file__).parent / "data" / "region-cases.json").read_text())


def design_of(case, **options):
    theta = case.get("theta")
    if isinstance(theta, list) and isinstance(theta[0], dict):
        theta = pd.DataFrame(theta)
    over_theta = case.get("over_theta", "geometric")
    model = cd.design_model(case["formula"], theta, case.get("family"), over_theta=over_theta)
    space = cd.design_space(case["intervals"], where=case.get("where"), mixture=case.get("mixture"))
    return cd.optimal_design(model, space, **options)
