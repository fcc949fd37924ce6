"""The literature's families beside an expert's formulation, and how the search scales: `python -m benchmarks.wide`."""

import argparse
import math
import multiprocessing
from statistics import geometric_mean

from . import expert, families, literature
from .measuring import header, peak_megabytes, row, seconds, timed

# With recourse, this many scenarios are given up at every size.
GIVEN_UP = 5


def outcome(spent, gap):
    return seconds(spent) if gap <= 1e-6 else f"gap {gap:.2%}" if math.isfinite(gap) else "open"


def warm_up():
    """Load the kernels and the solvers, the compiled search among them."""
    literature.covering(100, 0, 0.1).problem().solve()
    literature.packing(20, 0, 0.1).problem().solve()
    literature.grid(40, 0, 0.05).problem().solve()
    for family in (literature.covering, literature.returns):
        expert.solve(family(20, 0, 0.1), 10)


def against_expert(names, seeds, limit):
    header("Family", "N", "τ", "Seed", "`auto` picks", "chancehull", "Expert", "Ratio")
    ratios = []
    for name in names:
        family, count, tau = literature.FAMILIES[name]
        for seed in seeds:
            problem = family(count, seed, tau).problem()
            ours, spent = timed(lambda problem=problem: problem.solve(time_limit=limit), repeats=1)
            theirs = expert.solve(family(count, seed, tau), limit)
            if ours.status == "optimal" and theirs.gap <= 1e-6:
                assert math.isclose(ours.objective, theirs.objective, rel_tol=1e-5), (name, seed)
            ratios.append(min(theirs.seconds, limit) / spent)
            times = outcome(spent, ours.gap), outcome(theirs.seconds, theirs.gap)
            row(name, f"{count:,}", tau, seed, f"`{ours.method}`", *times, f"{ratios[-1]:.1f}")
    row("geometric mean", *[""] * 6, f"{geometric_mean(ratios):.1f}")


def tree(limit):
    header("Family", "N", "One thread", "Nodes a second", "Two threads", "Nodes a second")
    cases = [("grid", count, lambda count=count: literature.grid(count, 0, 0.05)) for count in (200, 400, 1000)]
    cases.append(("covering", 200, lambda: literature.covering(200, 0, 0.1)))
    cases.append(("production", 5000, lambda: families.production(5000, 0)))
    for name, count, case in cases:
        cells = []
        for threads in (1, 2):
            result = case().problem().solve(time_limit=limit, threads=threads)
            spent = result.statistics["seconds"]
            cells += [outcome(spent, result.gap), f"{result.statistics['nodes'] / spent:,.0f}"]
        row(name, f"{count:,}", *cells)


def one_size(name, count, limit):
    family = literature.FAMILIES[name][0]
    family(30, 1, 0.1).problem().solve()
    result, spent = timed(lambda: family(count, 0, GIVEN_UP / count).problem().solve(time_limit=limit), repeats=1)
    return f"{outcome(spent, result.gap)}, {peak_megabytes():.0f} MB"


def recourse(limit):
    """Each solve has a process of its own, which gives its peak memory."""
    sizes = (300, 1000, 3000)
    header("Family", *(f"N = {count:,}" for count in sizes))
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name in ("staffing", "battery"):
            row(name, *(pool.apply(one_size, (name, count, limit)) for count in sizes))


def main():
    tables = ["expert", "tree", "recourse"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--families", nargs="+", choices=literature.FAMILIES, default=list(literature.FAMILIES))
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--limit", type=float, default=60, help="seconds for each solve")
    arguments = parser.parse_args()
    warm_up()
    if "expert" in arguments.tables:
        against_expert(arguments.families, arguments.seeds, arguments.limit)
    if "tree" in arguments.tables:
        tree(arguments.limit)
    if "recourse" in arguments.tables:
        recourse(arguments.limit)


if __name__ == "__main__":
    main()
