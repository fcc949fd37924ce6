"""Time half-space depth beside the `data-depth` package, and the safe mask.

Run as `python -m benchmarks.geometry`. `data-depth` pulls in PyTorch, so install it in an environment of its own.
"""

import time
import tracemalloc
from functools import partial

import numpy as np

import chancehull as ch

from .measuring import timed

_DEPTH_CASES = [(2, 100), (2, 1000), (2, 5000), (3, 100), (3, 300)]
# The dimension, the number of scenarios, and whether to try the hard shapes too.
_SAFE_CASES = [(2, 100_000, True), (2, 1_000_000, False), (3, 5000, True), (3, 50_000, False), (5, 500, False)]
_TAU = 0.05


def cloud(shape: str, count: int, dimension: int) -> np.ndarray:
    """A normal sample, two concentric rings or spheres, or a whole-number lattice of about `count` points."""
    rng = np.random.default_rng(0)
    if shape == "lattice":
        return np.indices([round(count ** (1 / dimension))] * dimension).reshape(dimension, -1).T.astype(float)
    points = rng.normal(size=(count, dimension))
    if shape == "rings":
        points *= rng.choice([1, 2], (count, 1)) / np.linalg.norm(points, axis=1, keepdims=True)
    return points


def compile_kernels() -> None:
    start = time.perf_counter()
    for dimension in (2, 3, 4):
        for shape in ("normal", "lattice"):
            ch.Scenarios(cloud(shape, 300, dimension)).safe(_TAU)
    ch.Scenarios(cloud("lattice", 100, 3)).depth()
    print(f"Compiling or loading the kernels: {time.perf_counter() - start:.1f} s\n")


def compare_depth() -> None:
    try:
        from depth.model.multivariate.Halfspace import halfspace
    except ImportError:
        halfspace = None
        print("data-depth is not installed, so its columns are skipped.\n")
    print("| p | N | depth() | data-depth, best exact method | Ratio | Rows that differ |\n|---|---|---|---|---|---|")
    for dimension, count in _DEPTH_CASES:
        points = cloud("normal", count, dimension)
        ours, seconds = timed(lambda points=points: ch.Scenarios(points).depth())
        peer = "| | |"
        if halfspace is not None:
            methods = ("recursive", "plane", "line")
            runs = [timed(partial(halfspace, points, points, exact=True, method=method)) for method in methods]
            theirs, best = min(runs, key=lambda run: run[1])
            peer = f"{best:.4f} s | {best / seconds:.1f} | {np.count_nonzero(np.abs(ours - theirs) > 1e-9)} |"
        print(f"| {dimension} | {count:,} | {seconds:.4f} s | {peer}", flush=True)


def time_safe_mask() -> None:
    print(f"\n| p | N | Shape | Safe at τ = {_TAU} | Time | Peak memory |\n|---|---|---|---|---|---|")
    for dimension, count, hard in _SAFE_CASES:
        for shape in ("normal", "rings", "lattice") if hard else ("normal",):
            scenarios = ch.Scenarios(cloud(shape, count, dimension))
            mask, seconds = timed(partial(scenarios.safe, _TAU))
            tracemalloc.start()  # in a run of its own, because tracing is slow
            scenarios.safe(_TAU)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            case = f"| {dimension} | {len(scenarios):,} | {shape} | {mask.sum():,} |"
            print(f"{case} {seconds:.3f} s | {peak / 1e6:.1f} MB |", flush=True)


if __name__ == "__main__":
    compile_kernels()
    compare_depth()
    time_safe_mask()
