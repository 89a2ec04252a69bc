"""Timing one job in a process of its own, so that its peak memory is its own too."""

import multiprocessing
import resource
import statistics
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import compdoe as cd
import numpy as np
import problems

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from region_cases import CASES, design_of


class Timing(NamedTuple):
    """The median seconds, the process's peak memory, and the job's last result."""

    seconds: float
    megabytes: float
    result: object = None


def _peak_megabytes():
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, ru_maxrss starts from the parent's peak.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def _timed(prepare, arguments, repeats):
    job, check = prepare(*arguments)
    times = []
    # The first run loads the libraries, and is not counted.
    cd.compound_design("~ x", {"x": (0, 1)}, "DE")
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return Timing(statistics.median(times), _peak_megabytes(), check(result))


def measure(prepare, *arguments, repeats=5):
    """Time the job that `prepare(*arguments)` returns, with the check of its result."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_timed, (prepare, arguments, repeats))


def _proven(design):
    row = cd.glance(design).iloc[0]
    if row.status != "optimal":
        raise AssertionError(f"a timed design has a gap of {row.gap}")
    return float(row.gap)


def on_matrix(name, criteria):
    matrix = problems.MATRICES[name]()
    return lambda: cd.compound_design(matrix, None, criteria), _proven


def on_call(call, criteria, options=()):
    call = (call if isinstance(call, dict) else call[0](*call[1:])) | dict(options)
    return lambda: cd.compound_design(criteria=criteria, **call), _proven


def on_region(at):
    """A stored case. The result is the efficiency against its best value, and `region_gap`."""

    def check(design):
        _proven(design)
        value = cd.efficiencies(design)["value"].item()
        return value / CASES[at]["best"], float(cd.glance(design)["region_gap"].iloc[0])

    return lambda: design_of(CASES[at]), check


def bilevel(call, combine):
    def job():
        return cd.compound_design(criteria="DA", combine=combine, method="bilevel", **call)

    import cvxpy  # noqa: F401 (its import is not part of the method's time)

    warnings.simplefilter("ignore", cd.DesignWarning)
    return job, lambda design: float(cd.glance(design)["gap"].iloc[0])


def front(call):
    def gap(result):
        return max(_proven(cd.front_design(result, point)) for point in result["point"].unique())

    return lambda: cd.pareto_front(criteria="DE", points=21, **call), gap


def pricing_pass(name):
    """The floor: ‖fᵀB‖² for every candidate, in the fastest blocks and layout that we know."""
    matrix = problems.MATRICES[name]()
    count, width = matrix.shape
    factor, step = np.random.default_rng(0).normal(size=(width, width)), 40_000 // width

    def job():
        scores = np.empty(count)
        for start in range(0, count, step):
            product = factor @ matrix[start : start + step].T
            product *= product
            np.dot(np.ones(width), product, out=scores[start : start + step])
        return scores.max()

    return job, float


def dense_program(name):
    """The geometric mean of D and E as one semidefinite program over all the candidates."""
    import cvxpy as cp

    warnings.filterwarnings("ignore", "geo_mean is being approximated")
    matrix = problems.MATRICES[name]()
    count, width = matrix.shape
    optima = cd.efficiencies(cd.compound_design(matrix, None, "DE"))["optimum"].to_numpy()

    def job():
        weights, least = cp.Variable(count, nonneg=True), cp.Variable()
        outer = np.einsum("ip,iq->pqi", matrix, matrix).reshape(width**2, count)
        information = cp.reshape(outer @ weights, (width, width), order="C")
        factor = cp.vec_to_upper_tri(cp.Variable(width * (width + 1) // 2))
        block = cp.bmat([[information, factor.T], [factor, cp.diag(cp.diag(factor))]])
        ratios = cp.hstack([cp.geo_mean(cp.diag(factor)) / optima[0], least / optima[1]])
        constraints = [cp.sum(weights) == 1, block >> 0, information >> least * np.eye(width)]
        return cp.Problem(cp.Maximize(cp.geo_mean(ratios)), constraints).solve(solver="CLARABEL")

    return job, float
