"""Time ball problems: `python -m benchmarks.ball`."""

import math
import multiprocessing
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from functools import partial
from itertools import product
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import chancehull as ch

from .instances import PUBLISHED, gaussian, grid, paper_instances
from .measuring import header, peak_megabytes, row, seconds, timed
from .peer import extended_formulation

NORMS = (1, 2, math.inf)
# The points, the radius for each dimension, and tau. Each radius leaves the optimum far from the reference.
SHAPES = {"gaussian": (gaussian, {2: 3.6, 3: 3.9}, 0.1), "grid": (grid, {2: 9.2, 3: 13.8}, 0.15)}
LOCATE = ["-m", "chancehull", "locate", str(Path(__file__).parents[1] / "examples/towns.csv")]
LOCATE += ["--near", "2.35,48.86", "--coverage", "80%"]
FIRST_RUNS = {
    "`locate` on the globe": [*LOCATE, "--radius", "400km"],
    "`locate` on the plane": [*LOCATE, "--radius", "4.5", "--planar"],
    "`locate` with a Manhattan ball": [*LOCATE, "--radius", "6", "--planar", "--ball-norm", "1"],
}


def solve(points, weights, *arguments, threads=1):
    """Construction included."""
    result = ch.BallProjection(ch.Scenarios(points, weights), *arguments).solve(threads=threads)
    assert result.status == "optimal" and result.objective > 0, result
    return result


def against_the_peer():
    times = defaultdict(list)
    for _, points, reference, radius, tau in paper_instances():
        ours = partial(solve, points, None, reference, radius, tau, 2, 1)
        ours()
        result, own = timed(ours, repeats=20)
        value, peer = timed(partial(extended_formulation, points, reference, radius, tau), repeats=1)
        assert abs(result.objective - value) <= 1e-5 * value, (result, value)
        times[len(reference), tau].append((own, peer))
    header("p", "τ", "chancehull", "Extended formulation on SCIP", "Ratio", "Published")
    times["all", ""] = [pair for group in times.values() for pair in group]
    for key, pairs in times.items():
        own, peer = map(geometric_mean, zip(*pairs, strict=True))
        row(*key, seconds(own), seconds(peer), f"{peer / own:,.0f}", PUBLISHED.get(key, "84 s to over 720 s"))


def one_large(p, shape, norm, count):
    make, radii, tau = SHAPES[shape]
    solve(*make(p, 30_000, 0), radii[p], tau, 2, norm)
    points, weights, reference = make(p, count, 0)
    result, time = timed(partial(solve, points, weights, reference, radii[p], tau, 2, norm), repeats=3, within=10)
    memory = peak_megabytes()
    return time, timed(lambda: np.linalg.norm(points - result.x, axis=1))[1], memory


def a_million():
    header("p", "N", "Ball", "Time on one core", "In calls of `norm`", "Peak memory")
    cases = [*product([10**6], (2, 3), (("gaussian", 2), ("grid", 1))), (10**7, 2, ("gaussian", 2))]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:  # so that each has its own peak
        for count, p, (shape, norm) in cases:
            time, unit, memory = pool.apply(one_large, (p, shape, norm, count))
            ball, figures = "Euclidean" if norm == 2 else "Manhattan", (f"{time / unit:.0f}", f"{memory:,.0f} MB")
            row(p, f"{count:,}", ball, seconds(time), *figures)


def norm_pairs():
    header("p", "Ball norm", "Objective 1", "Objective 2", "Objective inf")
    for p, ball_norm in product((2, 3), NORMS):
        radius = SHAPES["gaussian"][1][p] * {1: 1.3, 2: 1, math.inf: 0.9}[ball_norm]
        solves = [partial(solve, *gaussian(p, 10**4, 0), radius, 0.1, norm, ball_norm) for norm in NORMS]
        solves[0]()
        times = [timed(work)[1] for work in solves]
        row(p, ball_norm, *map(seconds, times))


def on_two_cores():
    """Searches that are long because many sites are nearly as good as the best."""
    random = np.random.default_rng(0)
    shell = random.normal(size=(150_000, 3))
    shell *= random.uniform(3, 4, (len(shell), 1)) / np.linalg.norm(shell, axis=1, keepdims=True)
    cases = {
        "A shell around the reference, 150,000 scenarios": (shell, None, [0.01, 0, 0], 2.5, 0.9),
        "Manhattan ball, τ = 0.5, 50,000 scenarios": (random.normal(size=(50_000, 3)), None, [9, 7, 5], 2.6, 0.5, 2, 1),
    }
    header("Search in three coordinates", "One thread", "Two threads", "Ratio")
    for name, arguments in cases.items():
        (alone, one), (both, two) = (timed(partial(solve, *arguments, threads=count), repeats=1) for count in (1, 2))
        assert abs(alone.objective - both.objective) <= 2e-6 * alone.objective, (alone, both)
        row(name, seconds(one), seconds(two), f"{one / two:.2f}")


def first_runs():
    header("Whole process", "First run", "Second run")
    for name, arguments in FIRST_RUNS.items():
        with tempfile.TemporaryDirectory() as cache:
            environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
            run = partial(
                subprocess.run, [sys.executable, *arguments], env=environment, check=True, capture_output=True
            )
            first, second = timed(run, repeats=1)[1], timed(run, repeats=1)[1]
        row(name, seconds(first), seconds(second))


if __name__ == "__main__":
    against_the_peer()
    a_million()
    norm_pairs()
    on_two_cores()
    first_runs()
