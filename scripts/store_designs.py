"""Store a design of every kind, for later releases to open: `python store_designs.py FILE.zip`.

Run it with the release installed on the oldest pandas and NumPy that it allows, since newer ones
write pickles that those cannot read. `store_designs.R` does the same for `.rds` files.
"""

import json
import pickle
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import compdoe as cd
import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

LINE = {"x": (-1, 1)}
SQUARE = {"a": (0, 1), "b": (0, 1)}
QUADRATIC = "~ x + I(x^2)"
EMAX = "y ~ e0 + emax*dose/(ed50 + dose)"
DOSES = {"dose": (0, 150)}
GUESS = {"e0": 0, "emax": 1, "ed50": 25}
SCENARIOS = pd.DataFrame({"e0": 0, "emax": 1, "ed50": [5, 25, 80]})
PRIOR = cd.design_prior(e0=0, emax=1, ed50="uniform(10, 50)")
TABLE = pd.DataFrame(
    {"x": [0, 0.5, 1, 0, 0.5, 1], "g": [*"uuuvvv"], "id": [*"abcdef"], "price": [1, 2, 3, 1, 2, 4]}
)
PILOT = pd.DataFrame({"x": [1, 2, 3, 4, 5, 6], "y": [3, 9, 20, 22, 10, 4]})
SURFACE = "~ a*b + I(a^2) + I(b^2)"


def decay(points, theta):
    return theta["a"] * np.exp(-theta["k"] * points["t"])


def by_criterion():
    rival = cd.design_model("y ~ a + b*exp(-c*dose)", {"a": 1, "b": -1, "c": 0.03})
    cut = cd.design_space(SQUARE, where="0.2 <= a + b & a + b <= 0.8")
    for name in "DAEKIG":
        yield name, cd.optimal_design(QUADRATIC, LINE, name)
    criteria = {
        "Ds": cd.criterion("Ds", parameters="ed50"),
        "c": cd.criterion("c", "ED90", target="9 * ed50"),
        "L": cd.criterion("L", matrix=np.diag([1, 2, 0.01])),
        "Phi": cd.criterion("Phi", power=-2, scale=[1, 1, 25]),
        "I-region": cd.criterion("I", region={"dose": (10, 60)}),
        "G-region": cd.criterion("G", region=pd.DataFrame({"dose": [5, 50, 200]})),
        "T-linear": cd.criterion("T", rival="~ dose"),
        "T-nonlinear": cd.criterion("T", rival=rival, bounds={"c": (0.001, 1)}),
    }
    for name, criterion in criteria.items():
        yield name, cd.optimal_design(EMAX, DOSES, criterion, theta=GUESS, grid=31)
    yield (
        "I-constrained",
        cd.optimal_design(SURFACE, cut, cd.criterion("I", region=SQUARE), grid=11),
    )


def by_compound():
    for combine in ("geometric", "arithmetic", "harmonic", "maximin"):
        yield f"DE-{combine}", cd.compound_design(QUADRATIC, LINE, "DE", combine=combine)
        model = cd.design_model(EMAX, SCENARIOS, over_theta=combine)
        yield f"scenarios-{combine}", cd.optimal_design(model, DOSES)
    yield "DK", cd.compound_design(QUADRATIC, LINE, "DK", importance=[2, 1])
    yield "floor", cd.optimal_design(QUADRATIC, LINE, "E", at_least={"D": 0.95})
    yield "floor-on-K", cd.optimal_design(QUADRATIC, LINE, "D", at_least={"K": 0.95})
    yield "prior", cd.compound_design(EMAX, DOSES, "DG", theta=PRIOR, grid=31)
    yield (
        "prior-maximin",
        cd.optimal_design(cd.design_model(EMAX, PRIOR, over_theta="maximin"), DOSES),
    )
    own = [cd.criterion("D", "line", "~ x"), cd.criterion("D", "parabola", QUADRATIC)]
    yield "own-models", cd.compound_design(None, LINE, own)
    for method in ("sdp", "bilevel"):
        yield method, cd.compound_design(QUADRATIC, LINE, "DA", grid=11, method=method)
    yield "unproven", cd.compound_design(QUADRATIC, LINE, "DE", control={"time_limit": 1e-9})
    yield "front", cd.pareto_front(QUADRATIC, LINE, "DE", points=3)


def by_model():
    yield "logistic", cd.optimal_design("~ x", {"x": (-5, 5)}, theta=[0, 1], family="binomial")
    counts = cd.design_model("~ x", [0, 1], "negative_binomial(2)")
    yield "negative-binomial", cd.optimal_design(counts, LINE)
    yield "variance", cd.optimal_design(cd.design_model(EMAX, GUESS, variance="1 + mu^2"), DOSES)
    yield "responses", cd.optimal_design(["u ~ x", "v ~ x + I(x^2)"], LINE, "A")
    yield "bases", cd.optimal_design("~ poly(a, 2) + bs(b, df = 4)", SQUARE, grid=11)
    yield "function", cd.optimal_design(decay, {"t": (0, 5)}, theta={"a": 1, "k": 1}, grid=26)
    yield "matrix", cd.compound_design(np.vander(np.linspace(-1, 1, 9), 3), None, "DA")
    yield "fit", cd.optimal_design(smf.poisson("y ~ x", PILOT).fit(disp=0), {"x": (0, 9)}, grid=19)
    plateau = {"a": 3, "b": 0.1, "c": 50}
    yield "kink", cd.optimal_design("y ~ a + b*pmin(x, c)", {"x": range(0, 101, 25)}, theta=plateau)
    blood, rates = "y ~ (exp(-ke*t) - exp(-ka*t))/(ka - ke)", {"ka": 1.00001, "ke": 1}
    yield "cancelling", cd.optimal_design(blood, {"t": (0, 24)}, theta=rates)
    yield "noise", cd.optimal_design("~ cospi(x) + sinpi(x)", {"x": range(1, 13)})


def by_space():
    spaces = {
        "constrained": cd.design_space(SQUARE, 11, "a + 2*b <= 1.55"),
        "strict": cd.design_space(SQUARE, 11, "a < b"),
        "ratio": cd.design_space({"a": (0.1, 1), "b": (0.1, 1)}, 11, "a/b <= 0.73"),
        "where-function": cd.design_space(SQUARE, 6, lambda x: x["a"] + x["b"] <= 1.5),
        "capped": cd.design_space(SQUARE, 5, max_weight=0.08),
        "costs": cd.design_space(SQUARE, 11, cost="1 + 3*a"),
    }
    for name, space in spaces.items():
        yield name, cd.optimal_design(SURFACE, space)
    zeros = cd.design_space(SQUARE | {"c": (-1, 2)}, 5, "(a != 0) + (b != 0) + (c != 0) <= 2")
    yield "equality", cd.optimal_design("~ a + b + c", zeros)
    blends = cd.design_space(mixture={"a": (0.1, 0.7), "b": (0, 1), "c": (0, 0.45)}, grid=13)
    yield "mixture", cd.compound_design("~ 0 + (a + b + c)^2", blends, "DI")
    yield "categories", cd.optimal_design("~ x*g", {"x": cd.discrete(0, 1), "g": [*"uvw"]})
    yield "table", cd.optimal_design("~ x + g", cd.design_space(TABLE, cost="price"))
    made = pd.DataFrame({"x": [-1, 0.123, 2], "runs": [3, 2, 1]})
    yield "existing", cd.optimal_design(QUADRATIC, LINE, existing=made, n_new=6)
    made = made.rename(columns={"runs": "n"})
    yield "existing-uncounted", cd.optimal_design(QUADRATIC, LINE, existing=made, n_new=6)
    yield "refined", cd.compound_design(EMAX, DOSES, "DG", theta=GUESS, grid=11, refine=True)
    yield "refined-constrained", cd.optimal_design(SURFACE, spaces["constrained"], refine=True)
    yield "rounded", cd.round_design(cd.compound_design(QUADRATIC, LINE, "DA"), 14)
    yield "evaluated", cd.evaluate_design({"x": [-1, -0.333, 0.4, 1]}, QUADRATIC, LINE, "DE")


def summary(design):
    """What a later release must find again."""
    rows = pd.DataFrame(design).astype(object).to_dict("list")
    if "point" in design:
        return {"rows": rows}
    row = cd.glance(design).iloc[0]
    efficiencies = cd.efficiencies(design)["efficiency"].tolist()
    return {"rows": rows, "status": row["status"], "gap": row["gap"], "efficiencies": efficiencies}


def main(path):
    warnings.simplefilter("ignore")
    specs = {
        "model": cd.design_model(EMAX, PRIOR, variance="1 + mu"),
        "space": cd.design_space({"dose": cd.discrete(0, 10, 50, 150)}, where="dose != 10"),
        "criteria": [cd.criterion("c", "ED90", target="9 * ed50"), cd.criterion("Phi", power=-2)],
    }
    expected = {"specs": summary(cd.compound_design(**specs))}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("specs.pickle", pickle.dumps(specs))
        for name, design in (*by_criterion(), *by_compound(), *by_model(), *by_space()):
            with tempfile.TemporaryDirectory() as folder:
                cd.save_design(design, Path(folder, "design.json"))
                archive.write(Path(folder, "design.json"), f"{name}.json")
            archive.writestr(f"{name}.pickle", pickle.dumps(design))
            expected[name] = summary(design)
        archive.writestr("expected.json", json.dumps(expected))


if __name__ == "__main__":
    main(sys.argv[1])
