"""Rebuild the paper's table, `presolve` against `direct` on SCIP, and show what each rule adds.

Run as `python -m benchmarks.paper`, with `--short` for one set of points in five and a limit of 5 s.
"""

import argparse
from collections import defaultdict
from dataclasses import fields, replace
from functools import partial
from statistics import mean, median

import chancehull as ch

from .instances import PUBLISHED, paper_instances
from .measuring import header, row, seconds, timed

INEQUALITIES = ("hull_induction", "minimal_volume")
SWITCHES = [field.name for field in fields(ch.PresolveSettings) if field.type is bool]
RULES = [name for name in SWITCHES if name not in INEQUALITIES]


def problems(sets):
    """The instances of the first few sets of points, by p and tau."""
    found = defaultdict(list)
    for _, points, reference, radius, tau in paper_instances():
        problem = ch.BallProjection(points, reference, radius, tau, 2, 1, (-5 - radius, 5 + radius))
        found[len(reference), tau].append(problem)
    return {key: group[:sets] for key, group in found.items()}


def solved(problem, method, limit, **options):
    """The result and its time. The spatial search checks every claim of optimality."""
    result, time = timed(partial(problem.solve, method, limit, solver="scip", **options), repeats=1)
    assert result.status != "optimal" or abs(result.objective / problem.solve().objective - 1) < 3e-6
    return result, time


def proven(runs):
    return f"{sum(result.status == 'optimal' for result, _ in runs)} of {len(runs)}"


def selectable(report):
    return int((~report.safe & ~report.pruned).sum())


def table(groups, limit):
    """`direct` is slow, so it gets the first set of points only."""
    header("p", "τ", "`presolve`: proven", "Median", "Slowest", "`direct`, first set", "Published, with presolve")
    everything = []
    for key, group in groups.items():
        runs = [solved(problem, "presolve", limit) for problem in group]
        direct, time = solved(group[0], "direct", limit)
        baseline = seconds(time) if direct.status == "optimal" else f"gap {direct.gap:.0%} at {limit:g} s"
        times = [time for _, time in runs]
        row(*key, proven(runs), seconds(median(times)), seconds(max(times)), baseline, PUBLISHED[key])
        everything += runs
    times = [time for _, time in everything]
    row("all", "", proven(everything), seconds(median(times)), seconds(max(times)), "", "27 of 30 proven")


def presolved(groups, p, settings):
    """The mean number of scenarios left selectable in p dimensions, and the slowest time."""
    chosen = [problem for key, group in groups.items() if key[0] == p for problem in group]
    runs = [timed(partial(problem.presolve, settings), repeats=3, within=0.1) for problem in chosen]
    return f"{mean(selectable(report) for report, _ in runs):.0f}", seconds(max(time for _, time in runs))


def rules(groups):
    default = ch.PresolveSettings()
    header("Rules", "2-D: selectable", "Slowest", "3-D: selectable", "Slowest")
    for name, settings in (("All", default), ("The paper's four steps", ch.PresolveSettings.paper())):
        row(name, *presolved(groups, 2, settings), *presolved(groups, 3, settings))
    header("Rule", "2-D: it and `heuristic`", "All but it", "3-D: it and `heuristic`", "All but it")
    for name in RULES:
        variants = ch.PresolveSettings.only("heuristic", name), replace(default, **{name: False})
        row(f"`{name}`", *(presolved(groups, p, settings)[0] for p in (2, 3) for settings in variants))


def inequalities(groups, limit):
    header("Valid inequalities", "Proven", "Median", "Total")
    for chosen in ((), INEQUALITIES[:1], INEQUALITIES[1:], INEQUALITIES):
        settings = ch.PresolveSettings.only(*RULES, *chosen)
        runs = [solved(problem, "presolve", limit, presolve=settings) for group in groups.values() for problem in group]
        times = [time for _, time in runs]
        name = " and ".join(f"`{name}`" for name in chosen) or "None"
        row(name, proven(runs), seconds(median(times)), seconds(sum(times)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true")
    groups, limit = (problems(1), 5) if parser.parse_args().short else (problems(5), 60)
    for key in ((2, 0.05), (3, 0.05)):  # compile or load the kernels
        groups[key][0].solve("presolve", 20)
    rules(groups)
    table(groups, limit)
    inequalities(groups, limit)


if __name__ == "__main__":
    main()
