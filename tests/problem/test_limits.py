"""Problems past the stated limits are refused before they use memory or time."""

import subprocess
import sys
from pathlib import Path

import pytest
from compdoe.problem import limits

SETUP = """
import resource, sys
import numpy as np, pandas as pd
from compdoe import DesignError, criterion, design_prior, design_space, optimal_design as solve
x = {"x": (-1, 1)}
six = dict.fromkeys("abcdef", (-1, 1))
wide = pd.DataFrame(np.eye(40)).add_prefix("x")
emax = "y ~ a*x/(b + x)"
prior = design_prior(a=1, b="uniform(2, 3)", nodes=200)
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 2**28,) * 2)
for call in sys.argv[1:]:
    try:
        eval(call)
        print("solved")
    except DesignError as error:
        print(str(error).splitlines()[0])
"""
CALLS = {
    "solve('~ .', six, grid=401)": "give a smaller grid",
    "solve('~ x', x, grid=10**400)": "give a smaller grid",
    "solve('~ .', {name: (0, 1) for name in wide}, refine=False)": "leave out grid",
    "design_space(x, step=1e-300)": "larger step",
    "solve('~ x', {'x': range(10**10)})": "use fewer",
    "solve('~ 0 + .', design_space(mixture=list('abcdefgh'), grid=401))": "give a smaller grid",
    "solve('~ I(x^9^9^9^9)', x)": "not a finite number",
    "solve('y ~ a*x + 9^9^9^9', x, theta={'a': 1})": "not a finite number",
    "solve('~ ' + '(' * 10_000 + 'x' + ')' * 10_000, x)": "shorten it",
    "solve('~ I(' + '-' * 10_000 + 'x)', x)": "nesting is deeper",
    "solve('y ~ ' + 'SSfol(1, 1, ' * 30 + 'a*x' + ', 1, 1)' * 30, x, theta={'a': 1})": "operations",
    "solve('~ .^40', wide)": "fewer interactions",
    "solve('~ ' + '*'.join(wide), wide)": "fewer interactions",
    "solve('~ poly(x, 1e9)', x)": "500 parameters",
    "solve('~ factor(x)', x, grid=10**6)": "fewer levels",
    "solve('~ poly(a, b, c, d, e, f, degree = 4)', six, grid=17)": "give a smaller grid",
    "solve(emax, x, theta=prior, grid=10**7)": "fewer scenarios",
    "solve(lambda p, t: p['x'], x, theta=np.ones(200), grid=10**6)": "give a smaller grid",
    "design_prior(dict.fromkeys(wide, 'normal(0, 1)'), nodes=9)": "use fewer nodes",
    "solve('~ x', design_space(x, grid=10**5, max_weight=1e-4))": "forces 10,000 support points",
    "solve(np.broadcast_to(1.0, (10**9, 10)), None)": "use fewer",
    "solve(np.broadcast_to(1, (10**7, 400)), None)": "use fewer",
}


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_each_refusal_says_what_to_change_within_a_quarter_of_a_gigabyte():
    done = subprocess.run([sys.executable, "-c", SETUP, *CALLS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for (call, words), message in zip(CALLS.items(), done.stdout.splitlines(), strict=True):
        assert words in message, call


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[2] / "docs/limits.md").read_text(encoding="utf-8")
    for name, limit in vars(limits).items():
        assert not name.isupper() or f"| {limit:,} |" in page, name
