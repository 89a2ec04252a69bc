"""The stress run: `python benchmarks/stress.py [grids | regions] [problems] [first seed]`.

Each random problem is solved through `compound_design`, and checked by code that shares nothing
with the package. It exits with 1 on any fault.

On grids, every `optimal` is checked in double precision where that is accurate enough, and in 50
digits for a sample and wherever the first check disagrees. On regions, a hunter looks for a design
that `region_gap` rules out. A run of one such problem shows its call, design and verdict.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import multiprocessing
import sys
import time
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import compdoe as cd
import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import region_trials
from checker import Double, Exact, gap_of
from random_problems import random_call

#: One in so many proven designs is checked in 50 digits whatever the first check says.
SAMPLE = 10
PROVEN_SHARE = 0.995


def _confirmed(design, seed):
    """How an optimal design's gap was confirmed, or why it was not."""
    proof = cd.certificate(design)
    tolerance = 1e-6 if proof["k"] is None else 1e-4
    if seed % SAMPLE:
        with np.errstate(all="ignore"):
            if abs(gap_of(proof, algebra=Double)) <= tolerance:
                return "proven", ""
    gap = gap_of(proof, algebra=Exact)
    return (
        ("proven, in 50 digits", "")
        if abs(gap) <= tolerance
        else ("FALSE OPTIMAL", f"gap {gap:.2g}")
    )


def trial(seed):
    """The seed, its outcome, any remark, and the seconds of the solve."""
    seconds = 0.0
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", cd.DesignWarning)
        try:
            call = random_call(seed)
            start = time.perf_counter()
            design = cd.compound_design(**call, control={"time_limit": 120})
            seconds = time.perf_counter() - start
            row = cd.glance(design).iloc[0]
            if row.status != "optimal":
                return seed, "unproven", f"gap {row.gap:.2g}", seconds
            return seed, *_confirmed(design, seed), seconds
        except cd.DesignError as error:
            floors = "which no design reaches together" in str(error)
            return (
                seed,
                "floors out of reach" if floors else "refused",
                "" if floors else str(error),
                seconds,
            )
        except Exception as error:
            return seed, "CRASH", repr(error), seconds


def grids(count=2400, first=0):
    outcomes, times = Counter(), []
    with multiprocessing.Pool() as pool:
        for seed, outcome, remark, seconds in pool.imap_unordered(
            trial, range(first, first + count)
        ):
            outcomes[outcome] += 1
            times += [seconds] if seconds else []
            if remark:
                print(f"seed {seed}: {outcome}: {remark}", flush=True)
    for outcome, number in outcomes.most_common():
        print(f"{number:6} {outcome}")
    # Floors that cannot be met have no design to prove. Any other refusal counts against us.
    solvable = count - outcomes["floors out of reach"]
    share = (outcomes["proven"] + outcomes["proven, in 50 digits"]) / solvable
    print(f"{share:.2%} of {solvable} are proven")
    print(f"a solve takes {np.median(times):.2f} s at the median, and {max(times):.0f} s at most")
    return int(share < PROVEN_SHARE or outcomes["CRASH"] > 0 or outcomes["FALSE OPTIMAL"] > 0)


def regions(count=1000, first=0):
    outcomes, trials = Counter(), []
    job, seeds = partial(region_trials.trial, show=count == 1), range(first, first + count)
    with multiprocessing.Pool() as pool:
        for one in pool.imap_unordered(job, seeds):
            trials.append(one)
            outcomes.update(list(one.found) or ["with nothing to remark"])
            for kind, remark in one.found.items():
                print(f"seed {one.seed}: {kind}: {remark}", flush=True)
    for outcome, number in outcomes.most_common():
        print(f"{number:6} {outcome}")
    times, gaps, gains = np.array([(x.seconds, x.region_gap, x.gain) for x in trials]).T
    print(f"{np.isfinite(gaps).mean():.1%} of {count} are proven on the whole region")
    # A hunter that falls short of the design could not have shown its gap to be false.
    print(f"the hunter comes within 0.01% of {(gains > -1e-4).mean():.1%} of them, or beats them")
    print(f"a solve takes {np.median(times):.2f} s at the median, and {max(times):.0f} s at most")
    return int(any(outcomes[fault] for fault in region_trials.FAULTS))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (grids, regions)}
    named = [word for word in sys.argv[1:] if not word.isdigit()]
    numbers = [int(word) for word in sys.argv[1:] if word.isdigit()]
    if set(named) - set(parts) or len(numbers) > 2 or numbers[:1] == [0]:
        sys.exit(f"give {' or '.join(parts)}, a number of problems and a first seed; or fewer")
    failed = 0
    for name in named or parts:
        print(f"\nOn {name}", flush=True)
        failed |= parts[name](*numbers)
    sys.exit(failed)
