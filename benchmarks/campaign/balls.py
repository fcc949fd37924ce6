"""Ball and sphere problems against brute force."""

import math
from functools import cache
from itertools import combinations, product

import clarabel
import numpy as np
from scipy import sparse

import chancehull as ch

from . import data

NORMS = (1, 2, math.inf)
METHODS = ("spatial", "hull", "rows", "extended", "presolve", "direct", "enumerate")
EARTH_KM = 6371.0088


def nearest(centres, reference, radius, norms, bounds):
    """The distance from the reference to the intersection of some balls, by an interior-point solver."""
    p, blocks, limits, cones = len(reference), [], [], []
    for centre, norm, reach, free in [(reference, norms[0], 0, 1), *((c, norms[1], radius, 0) for c in centres)]:
        if norm == 2:
            blocks.append(-np.block([[np.zeros(p), free], [np.eye(p), np.zeros((p, 1))]]))
            limits.append([reach, *-centre])
        else:
            normals = np.array(list(product((1, -1), repeat=p))) if norm == 1 else np.vstack([np.eye(p), -np.eye(p)])
            blocks.append(np.column_stack([normals, np.full(len(normals), -free)]))
            limits.append(reach + normals @ centre)
        cones.append((clarabel.SecondOrderConeT if norm == 2 else clarabel.NonnegativeConeT)(len(limits[-1])))
    if bounds is not None:
        blocks.append(np.vstack([np.eye(p + 1)[:p], -np.eye(p + 1)[:p]]))
        limits.append(np.concatenate([bounds[1], -bounds[0]]))
        cones.append(clarabel.NonnegativeConeT(2 * p))
    problem = sparse.csc_matrix((p + 1, p + 1)), np.eye(p + 1)[p], sparse.csc_matrix(np.vstack(blocks).astype(float))
    for accuracy, step in ((1e-10, 0.99), (1e-8, 0.9), (1e-8, 0.6)):
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_step_fraction = False, step
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = accuracy
        found = clarabel.DefaultSolver(*problem, np.concatenate(limits).astype(float), cones, settings).solve()
        if str(found.status) in ("Solved", "PrimalInfeasible"):
            break
    return found.obj_val if str(found.status) == "Solved" else math.inf


def check_ball(seed, methods=METHODS, **options):
    """The disagreements on one planar or spatial instance."""
    rng = np.random.default_rng([seed, 1])
    p, count, norms = rng.choice([1, 2, 3], p=[0.1, 0.45, 0.45]), rng.integers(1, 9), rng.choice(NORMS, 2)
    centres, (weights, tau) = data.points(rng, count, p), data.weights_and_tau(rng, count)
    reference = rng.integers(-5, 6, p) + (rng.random() < 0.5) * rng.normal(size=p)
    touching = np.linalg.norm(centres[0] - centres[-1], norms[1]) / 2 * (1 + rng.choice([0, 1e-9, -1e-9, 1e-4, -1e-4]))
    radius = rng.choice([rng.integers(1, 9) / 2, rng.uniform(0.5, 4), max(touching, 0.01), 2])
    bounds = np.sort(rng.integers(-6, 7, (2, p)) / 2, axis=0) if rng.random() < 0.3 else None
    scale = rng.choice([1.0, 10.0 ** rng.uniform(-6, 9)])
    offset = scale * rng.choice([0, 0, 1e3, 1e6]) * rng.uniform(-1, 1, p)

    @cache
    def optimum(ease):
        box = bounds if bounds is None else bounds + np.array([[-1], [1]]) * max(ease, 0)
        return min(
            nearest(centres[kept], reference, radius + ease, norms, box) for kept in data.kept_sets(weights, tau)
        )

    # Exactly touching balls must count as meeting, and the bracket above cannot tell: a grid point can.
    grid = np.array(list(product(np.arange(-6, 6.1, 1.0 if p == 3 else 0.5), repeat=p)))
    grid = grid if bounds is None else grid[((bounds[0] <= grid) & (grid <= bounds[1])).all(axis=1)]
    reached = np.linalg.norm(grid[:, None] - centres, norms[1], axis=2) <= radius
    feasible = np.any([reached[:, kept].all(axis=1) for kept in data.kept_sets(weights, tau)], axis=0)
    on_grid = np.linalg.norm(grid[feasible] - reference, norms[0], axis=1).min(initial=math.inf)

    def moved(values):
        return values * scale + offset

    scenarios = ch.Scenarios(moved(centres), weights)
    box = None if bounds is None else tuple(moved(bounds))
    problem = ch.BallProjection(scenarios, moved(reference), radius * scale, tau, *norms, box)
    faults = []
    for method in methods:
        if method == "extended" and norms[1] == 2 and p > 1:
            continue
        try:
            result = problem.solve(method, **options)
        except ch.MethodError as error:
            if "of one scale" in str(error):  # the refusal of `hull`, for centres that differ hugely in size
                continue
            raise
        fault, value = _fault(result, weights, tau), math.inf if result.x is None else result.objective / scale
        fault = fault or data.verdict(value, optimum, 1e-6, 2e-6 * max(1, min(value, 20)))
        if not fault and value > on_grid + 1e-4:
            fault = f"{value!r}, but a grid point gives {on_grid!r}"
        if not fault and result.x is not None:
            lengths = np.linalg.norm(scenarios.points - result.x, norms[1], axis=1) / scale - radius
            if (lengths[result.satisfied] > 1e-7).any() or (lengths[~result.satisfied] < 0).any():
                fault = "a wrong mask"
        faults += [f"ball {seed}, {method}: {fault}"] if fault else []
    return faults


def _fault(result, weights, tau):
    if result.status not in ("optimal", "infeasible"):
        return f"status {result.status}"
    if result.x is not None and not data.light_enough(weights, tau, np.flatnonzero(~result.satisfied)):
        return "a point that loses too much"
    return None


def _vectors(degrees):
    longitude, latitude = np.radians(np.atleast_2d(degrees).astype(np.longdouble)).T
    return np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )


def _angles(vectors, to):
    return np.arctan2(np.sqrt((np.cross(vectors, to) ** 2).sum(axis=-1)), (vectors * to).sum(axis=-1))


def _unit(vector):
    return vector / np.sqrt(vector @ vector)


def on_sphere(places, weights, reference, angle, tau):
    """The optimal angle, among the reference, each circle's nearest point and all crossings of two circles."""
    centres, home = _vectors(places), _vectors(reference)[0]
    sites, angle = [home], np.longdouble(angle)
    for centre in centres:
        normal = np.cross(centre, home)
        normal = normal if normal @ normal > 1e-30 else np.cross(centre, [0.3, 0.5, 0.7])
        sites.append(np.cos(angle) * centre + np.sin(angle) * _unit(np.cross(normal, centre)))
    for a, b in combinations(centres, 2):
        half = _angles(a, b) / 2
        square = np.sin(angle - half) * np.sin(angle + half)
        if 1e-15 < half < math.pi / 2 - 1e-15 and square >= 0:
            middle, across = _unit(a + b) * np.cos(angle), _unit(np.cross(a + b, b - a)) * np.sqrt(square)
            sites += [_unit(middle + across), _unit(middle - across)]
    sites = np.array(sites)
    distances, missed = _angles(sites, home), _angles(sites[:, None], centres) > angle + 1e-15
    for site in np.argsort(distances):
        if data.light_enough(weights, tau, np.flatnonzero(missed[site])):
            return float(distances[site])
    return math.inf


def check_sphere(seed):
    """The disagreements on one instance on the globe: any size of cap, at the poles and across the date line."""
    rng = np.random.default_rng([seed, 2])
    count, size = rng.integers(1, 16), rng.choice([1e-4, 0.01, 1, 15, 45])
    middle = np.array([rng.choice([0, 180, rng.uniform(-180, 180)]), rng.choice([0, 90, -90, rng.uniform(-90, 90)])])

    def placed(offsets):
        places = middle + size * offsets * [30 if abs(middle[1]) == 90 and size < 2 else 1, 1]
        return np.stack([(places[..., 0] + 180) % 360 - 180, np.clip(places[..., 1], -90, 90)], axis=-1)

    places, (weights, tau) = placed(data.points(rng, count, 2)), data.weights_and_tau(rng, count)
    reference = placed(rng.integers(-4, 5, 2) * 1.0)
    if rng.random() < 0.15:
        reference = np.array([places[0, 0] - 180, -places[0, 1]])
    angle = np.radians(size * rng.choice([rng.integers(1, 5), rng.uniform(0.3, 3.9)]))
    angle = math.pi - angle if rng.random() < 0.15 else angle
    result = ch.SphereProjection(ch.Scenarios(places, weights), reference, angle * EARTH_KM, tau).solve()
    value = math.inf if result.x is None else result.objective / EARTH_KM

    def optimum(ease):
        return on_sphere(places, weights, reference, min(max(angle + ease, 0), math.pi), tau)

    fault = _fault(result, weights, tau) or data.verdict(
        value, optimum, 1e-13 + 1e-11 * angle, 1e-13 + 2e-6 * min(value, 4)
    )
    return [f"sphere {seed}: {fault}"] if fault else []


def check_larger_ball(seed):
    """Too many scenarios for brute force: the spatial search against the search on scenarios."""
    rng = np.random.default_rng([seed, 3])
    p, count, norms = rng.integers(2, 4), rng.integers(15, 60), rng.choice(NORMS, 2)
    centres, (weights, tau) = data.points(rng, count, p), data.weights_and_tau(rng, count)
    reference, radius = rng.integers(-6, 7, p), rng.uniform(2, 4.5)
    bounds = np.sort(rng.uniform(-3, 3, (2, p)), axis=0) if rng.random() < 0.3 else None
    problem = ch.BallProjection(ch.Scenarios(centres, weights), reference, radius, min(tau, 0.3), *norms, bounds)
    ours, theirs = problem.solve("spatial"), problem.solve("rows")
    if ours.status == theirs.status and (
        ours.x is None or abs(ours.objective - theirs.objective) <= 2e-6 * max(1, ours.objective)
    ):
        return []
    return [f"larger ball {seed}: spatial gives {ours}, but rows gives {theirs}"]
