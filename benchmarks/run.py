"""The benchmark: `python benchmarks/run.py [peer] [paper] [scale] [priors] [region] [boundary]`.

It prints Markdown tables. Every timed design of ours must be proven optimal at the default
tolerances, and every time is a median, through the public functions, on one BLAS thread.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import math
import platform
import statistics
import sys

import measure as jobs
import outside
import problems
from measure import measure


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def ms(seconds):
    return (
        f"{seconds * 1e3:,.0f}"
        if seconds >= 0.02
        else f"{seconds * 1e3:.2g}"
        if seconds < 0.001
        else f"{seconds * 1e3:.1f}"
    )


def target(what, value, limit, unit="", least=False):
    met = value >= limit if least else value <= limit
    goal = f"{'≥' if least else '≤'} {limit:g}{unit}"
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    row(what, shown + unit + ("" if met else f" (MISSED {goal})"))


def targets(title):
    table(title, "measure", "result")


def peer():
    columns = "candidates × parameters", "criterion", "compdoe, ms", "od_REX, ms", "ratio"
    table("Beside od_REX", *columns, "one pass, ms", "compdoe, MB", "od_REX, MB")
    ratios, ours, floors, blas = {}, {}, {}, None
    for name in [*problems.SMALL, *problems.LARGE]:
        small = name in problems.SMALL
        floors[name] = measure(jobs.pricing_pass, name, repeats=15).seconds
        for criterion in "DA":
            mine = measure(jobs.on_matrix, name, criterion, repeats=201 if small else 9)
            ours[name, criterion] = mine.seconds
            theirs = "OptimalDesign is not installed", "", ""
            if outside.rex_version():
                rex = outside.rex(name, criterion, 201 if small else 3)
                ratios[name, criterion], blas = rex.seconds / mine.seconds, rex.result
                theirs = ms(rex.seconds), f"{ratios[name, criterion]:.1f}", f"{rex.megabytes:.0f}"
            memory = f"{mine.megabytes:.0f}", theirs[2]
            row(name, criterion, ms(mine.seconds), *theirs[:2], ms(floors[name]), *memory)
    targets("Ratios")
    if ratios:
        large = [ratio for (name, _), ratio in ratios.items() if name in problems.LARGE]
        small = [ratio for (name, _), ratio in ratios.items() if name in problems.SMALL]
        target(
            "od_REX / ours, large: geometric mean", statistics.geometric_mean(large), 25, least=True
        )
        target("od_REX / ours, large: lowest", min(large), 5, least=True)
        target("od_REX / ours, the paper's models: lowest", min(small), 1, least=True)
    target("D on 10⁶ × 10 / one pass", ours["10⁶ × 10", "D"] / floors["10⁶ × 10"], 8)
    compounds(ours)
    if blas:
        print(f"\nOptimalDesign {outside.rex_version()}, with {'/'.join(blas.split('/')[-2:])}.")


def compounds(singles):
    costs, seconds = {}, {}
    for name in problems.MATRICES.keys() & {name for name, _ in singles}:
        repeats = 3 if name in problems.LARGE else 201
        for criteria in ("E", "DA", "DE"):
            seconds[name, criteria] = measure(
                jobs.on_matrix, name, criteria, repeats=repeats
            ).seconds
        alone = singles | seconds
        for pair in ("DA", "DE"):
            costs[name, pair] = seconds[name, pair] / sum(alone[name, one] for one in pair)
    name, pair = max(costs, key=costs.get)
    target(f"DA or DE / the sum of its singles: highest ({pair}, {name})", costs[name, pair], 2)
    target("E on 10⁵ × 30", seconds["10⁵ × 30", "E"], 5, " s")
    dense = measure(jobs.dense_program, "21³ × 10", repeats=3).seconds
    ours = seconds["21³ × 10", "DE"]
    target(
        f"dense CVXPY ({dense:.1f} s) / ours ({ms(ours)} ms), DE on 21³ × 10",
        dense / ours,
        100,
        least=True,
    )


def paper():
    table(
        "The paper's compound designs",
        "model",
        "mean",
        "DE, ms",
        "DA, ms",
        "DA by bilevel, ms",
        "ratio",
        "bilevel's gap",
    )
    slowest, lowest = 0.0, float("inf")
    for name, call in problems.PAPER.items():
        for combine in ("geometric", "arithmetic"):
            de, da = (
                measure(jobs.on_call, call, criteria, {"combine": combine}, repeats=21).seconds
                for criteria in ("DE", "DA")
            )
            search = measure(jobs.bilevel, call, combine, repeats=3)
            slowest, lowest = max(slowest, de, da), min(lowest, search.seconds / da)
            row(
                name,
                combine,
                ms(de),
                ms(da),
                ms(search.seconds),
                f"{search.seconds / da:.0f}",
                f"{search.result:.0e}",
            )
    targets("The paper's models")
    target("the slowest of the eight designs", slowest, 0.1, " s")
    target("bilevel / auto: lowest", lowest, 100, least=True)
    target("DK for Model 2", measure(jobs.on_call, problems.MODEL_2, "DK").seconds, 3, " s")
    target(
        "a 21-point DE front for Model 2", measure(jobs.front, problems.MODEL_2).seconds, 1, " s"
    )


def scale():
    targets("Large spaces")
    cube = measure(jobs.on_call, problems.quadratic_formula(3), "DE", {"grid": 101})
    target("DE, full quadratic formula on 101³", cube.seconds, 3, " s")
    target("its peak memory", cube.megabytes, 1000, " MB")
    hard = measure(jobs.on_call, problems.quadratic_formula(5), "E", {"grid": 7})
    target(f"the gap of E, full quadratic on 7⁵ ({ms(hard.seconds)} ms)", hard.result, 1e-6)
    mixed = measure(jobs.on_call, (problems.six_factors_and_a_category,), ["D", "I"], repeats=3)
    target("D and I, six factors and a category", mixed.seconds, 10, " s")
    million, more = (
        measure(jobs.on_matrix, name, "D").seconds for name in ("10⁶ × 10", "10⁷ × 10")
    )
    target(f"D on 10⁷ × 10 ({ms(more)} ms) / D on 10⁶ × 10", more / million, 12)
    small, grid = (
        measure(jobs.on_call, problems.quadratic_formula(3), "D", {"grid": levels}, repeats=3)
        for levels in (100, 216)
    )
    target(f"D, formula on 216³ ({grid.seconds:.1f} s) / on 100³", grid.seconds / small.seconds, 12)
    target("its peak memory", grid.megabytes, 1500, " MB")


def priors():
    targets("Priors: sigmoid Emax, 4 parameters, 1,000 doses")
    few, many = (
        measure(jobs.on_call, (problems.sigmoid_prior, n), "D", repeats=3).seconds
        for n in (500, 5000)
    )
    target("Bayesian D, 500 scenarios", few, 3, " s")
    target("5,000 scenarios / 500", many / few, 12)
    maximin = measure(jobs.on_call, (problems.sigmoid_prior, 100, "maximin"), "D", repeats=3)
    target("maximin D, 100 scenarios", maximin.seconds, 5, " s")


def region():
    table("The whole region", "case", "intervals", "seconds", "% of the best", "`region_gap`")
    times, shares, proven, few = [], [], [], []
    for at, case in enumerate(jobs.CASES):
        seconds, _, (share, gap) = measure(jobs.on_region, at, repeats=3)
        count, shown = len(case["intervals"]), "searched" if math.isnan(gap) else f"{gap:.0e}"
        row(case["id"], count, f"{seconds:.2f}", f"{100 * share:.3f}", shown)
        times.append(seconds)
        shares.append(share)
        proven.append(gap <= 1e-3)
        few += proven[-1:] if count <= 2 else []
    targets("The search and its proof")
    target("the median case", statistics.median(times), 0.5, " s")
    target("the slowest case", max(times), 15, " s")
    target("the largest shortfall from the best", 100 * max(1 - min(shares), 0), 0.1, "%")
    target("cases with a `region_gap`", 100 * statistics.mean(proven), 75, "%", least=True)
    target("of those in one or two intervals", 100 * statistics.mean(few), 100, "%", least=True)
    first = measure(jobs.on_call, problems.README, "DE", repeats=21)
    target("the README's first example", first.seconds, 0.1, " s")
    wide = measure(jobs.on_call, problems.first_order(40), "D", repeats=3)
    target("D, first-order model in 40 intervals", wide.seconds, 5, " s")


def boundary():
    targets("Overheads")
    target("`import compdoe`, after pandas", outside.import_seconds(), 0.3, " s")
    through_r = outside.from_r()
    if through_r is None:
        row("a warm call from R", "R is not installed")
    for (name, call), seconds in zip(problems.PAPER.items(), through_r or [], strict=False):
        direct = measure(jobs.on_call, call, "DE", repeats=41).seconds
        target(f"what R adds to DE for {name}", (seconds - direct) * 1e3, 20, " ms")
    if through_r:
        direct = measure(jobs.on_matrix, "10⁶ × 10", "D").seconds
        row("what R adds to D on a 10⁶ × 10 matrix", f"{ms(through_r[-1] - direct)} ms")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peer, paper, scale, priors, region, boundary)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"there is no part '{unknown.pop()}'; choose among {', '.join(parts)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in sys.argv[1:] or parts:
        parts[name]()
