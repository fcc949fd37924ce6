"""Several sites: beside spopt, placed anywhere, and at scale. `python -m benchmarks.cover`

spopt is no dependency. Without it, its column is left out.
"""

import argparse
import time
import warnings
from importlib.util import find_spec

import numpy as np

import chancehull as ch

from .measuring import header, peak_megabytes, row, seconds, timed


def towns(count, cities, seed=0):
    """Weighted places on a square of 600 km: three in four around cities of very unequal size, the rest scattered."""
    rng = np.random.default_rng(seed)
    sizes = 1 / np.arange(1, cities + 1)
    city = rng.choice(cities, count, p=sizes / sizes.sum())
    points = rng.uniform(0, 600, (cities, 2))[city] + 20 * np.sqrt(sizes[city, None]) * rng.normal(size=(count, 2))
    scattered = rng.random(count) < 0.25
    points[scattered] = rng.uniform(0, 600, (scattered.sum(), 2))
    return ch.Scenarios(points, np.ceil(rng.lognormal(8, 0.5, count)))


def spopt_coverage(places, candidates, sites, radius):
    """The share that spopt covers on HiGHS, from the coordinates to the answer."""
    import pulp
    from spopt.locate import MCLP

    distances = np.linalg.norm(places.points[:, None] - candidates, axis=2)
    with warnings.catch_warnings(action="ignore"):
        model = MCLP.from_cost_matrix(distances, places.weights, radius, sites)
        model.solve(pulp.HiGHS(msg=False, gapRel=1e-6), results=False)
    return model.problem.objective.value() / places.weights.sum()


def solve(places, limit=30, **options):
    return timed(lambda: ch.Cover(places, globe=False, **options).solve(limit))


def beside_spopt():
    peer = find_spec("spopt") is not None
    if peer:
        spopt_coverage(towns(9, 2), towns(9, 2).points, 2, 25)
    header("Places", "Candidates", "Sites", "Covered", "Time", *["spopt", "Ratio"] * peer, "Anywhere", "Time")
    for count, sites in ((300, 5), (1447, 12)):
        places = towns(count, 30)
        candidates = places.points[::3]
        listed, took = solve(places, candidates=candidates, sites=sites, radius=25)
        anywhere, longer = solve(places, sites=sites, radius=25)
        cells = []
        if peer:
            share, theirs = timed(lambda: spopt_coverage(places, candidates, sites, 25), 1)  # noqa: B023
            assert abs(share - listed.objective) < 3e-6, (share, listed.objective)
            cells = [seconds(theirs), f"{theirs / took:.0f}"]
        row(count, len(candidates), sites, outcome(listed), seconds(took), *cells, outcome(anywhere), seconds(longer))


def outcome(result, form=".2%"):
    return f"{result.objective:{form}}" + ("" if result.status == "optimal" else f", gap {result.gap:.2%}")


def questions():
    places = towns(1447, 30)
    header("1,447 places", "Answer", "Time")
    for name, form, options in (
        ("fewest sites anywhere, 70% within 25 km", ".0f", {"radius": 25, "coverage": 0.7}),
        ("least radius, 5 sites anywhere, 70%", ".2f", {"sites": 5, "coverage": 0.7}),
        ("least radius, 8 sites at places, 100%", ".2f", {"sites": 8, "coverage": 1, "candidates": places.points}),
        (
            "8 of 145 sites with a capacity, 25 km",
            ".2%",
            {"sites": 8, "radius": 25, "candidates": places.points[::10], "capacity": 400_000},
        ),
    ):
        result, took = solve(places, 10, **options)
        row(name, outcome(result, form), seconds(took))


def at_scale(limit):
    places, shown = towns(200_000, 400), []
    started = time.perf_counter()
    result = ch.Cover(places, globe=False, sites=50, radius=25).solve(limit, progress=shown.append)
    header("200,000 places, 50 sites anywhere, after", "Covered", "Gap")
    for moment in (2, 5, 15):
        for step in [
            step for step in shown if step.seconds <= moment < result.statistics["seconds"] and step.objective
        ][-1:]:
            row(f"{moment} s", f"{step.objective:.2%}", f"{step.bound / step.objective - 1:.2%}")
    row(seconds(time.perf_counter() - started), f"{result.objective:.2%}", f"{result.gap:.2%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=60, help="seconds for the largest problem")
    limit = parser.parse_args().limit
    few = towns(200, 5)
    for options in ({"radius": 60}, {"coverage": 1}, {"radius": 60, "candidates": few.points[:30], "capacity": 50_000}):
        ch.Cover(few, globe=False, sites=6, **options).solve()  # compiles the kernels
    at_scale(limit)
    print(f"\nPeak memory: {peak_megabytes():.0f} MB")
    questions()
    beside_spopt()


if __name__ == "__main__":
    main()
