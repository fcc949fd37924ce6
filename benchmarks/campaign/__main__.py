"""Run the campaign: `python -m benchmarks.campaign --balls 20000 --spheres 5000 --larger 500 --models 1000`."""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from .atoms import atom_case
from .balls import check_ball, check_larger_ball, check_sphere
from .cover import check_cover
from .drawing import far_case, switched_case
from .models import UNPROVEN, check_model
from .trees import check_tree

CHECKS = {
    "balls": check_ball,
    "spheres": check_sphere,
    "larger": check_larger_ball,
    "covers": check_cover,
    "trees": check_tree,
    "models": check_model,
    "far": partial(check_model, draw=far_case),
    "switched": partial(check_model, draw=switched_case),
    "atoms": partial(check_model, draw=atom_case),
}


def guarded(name, seed):
    try:
        return CHECKS[name](seed)
    except Exception as error:
        return [f"{name} {seed}: {type(error).__name__}: {error}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name in CHECKS:
        parser.add_argument(f"--{name}", type=int, default=0, help="how many instances")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int)
    arguments, failed = parser.parse_args(), False
    with ProcessPoolExecutor(arguments.workers) as pool:
        for name in CHECKS:
            started, count, faults, unproven = time.perf_counter(), getattr(arguments, name), 0, 0
            for found in pool.map(partial(guarded, name), range(arguments.first, arguments.first + count), chunksize=5):
                faults += sum(UNPROVEN not in fault for fault in found)
                unproven += any(UNPROVEN in fault for fault in found)
                print(*found, sep="\n", end="\n" if found else "", flush=True)
            if count:
                seconds = time.perf_counter() - started
                print(f"{name}: {count} instances, {faults} disagreements, {unproven} unproven, {seconds:.0f} s")
            failed = failed or faults > 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
