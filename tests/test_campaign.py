from functools import partial

import pytest

from benchmarks.campaign.atoms import atom_case
from benchmarks.campaign.balls import check_ball, check_larger_ball, check_sphere
from benchmarks.campaign.drawing import far_case, switched_case
from benchmarks.campaign.models import check_model
from benchmarks.campaign.trees import check_tree
from chancehull.geometry.safe import safe_mask
from chancehull.presolve import loop
from chancehull.presolve.state import Proposal


@pytest.mark.parametrize(
    ("check", "count"),
    [
        (check_ball, 80),
        (check_sphere, 300),
        (check_larger_ball, 40),
        (check_model, 30),
        (partial(check_model, draw=switched_case), 8),
        (partial(check_model, draw=atom_case), 10),
        (check_tree, 30),
    ],
)
def test_every_method_agrees_with_brute_force(check, count):
    assert [fault for seed in range(count) for fault in check(seed)] == []


def test_the_campaign_catches_a_broken_rule(monkeypatch):
    def too_bold(state, k):
        """Takes scenarios whose depth equals the budget for safe, though they can just be lost."""
        chance = state.known[k].chance
        depth = safe_mask(chance.points, chance.units, max(chance.budget - int(chance.units.max()), 0))
        return Proposal(safe=depth & ~state.known[k].pruned)

    monkeypatch.setitem(loop.RULES, "non_separability", too_bold)
    assert any(check_ball(seed, ["hull"]) for seed in range(60))


@pytest.mark.parametrize(
    ("check", "seed"),
    [
        pytest.param(check_ball, 201392, id="balls that just touch, under chains"),
        pytest.param(check_model, 201639, id="a norm that is small beside its big-M"),
        pytest.param(check_model, 201503, id="recourse for a demand that cancels to zero"),
        pytest.param(check_model, 201735, id="an unproven point of cvar, far from the origin"),
        pytest.param(check_model, 402559, id="a proven point of cvar, far from the origin"),
        pytest.param(check_model, 404196, id="multipliers that cancel, in a frame that is far off"),
        pytest.param(check_model, 201624, id="a ray along the edge of a cone"),
        pytest.param(check_model, 604396, id="a false ray, behind entries that cancel"),
        pytest.param(check_model, 203316, id="an optimum of zero at the tip of a cone"),
        pytest.param(check_model, 200070, id="recourse that has no room between its limits"),
        pytest.param(check_model, 802656, id="a conflict between rows, hidden far along a ray"),
        pytest.param(check_model, 802508, id="a solve that runs away, on a model without a point"),
        pytest.param(check_model, 602718, id="a ray along one side of a rotated cone"),
        pytest.param(check_model, 603394, id="a cone that is bounded, though its variables are not"),
        pytest.param(check_model, 404576, id="the same, with recourse"),
        pytest.param(check_model, 801419, id="cones on which SCIP would branch for ever"),
        pytest.param(check_model, 1000745, id="cuts that close in on a cone, far from the origin"),
        pytest.param(check_model, 1003005, id="an optimum far out on a parabola"),
        pytest.param(check_model, 1503411, id="an optimum a billion units away"),
        pytest.param(check_model, 1500067, id="a step at rest in the first point, under a quadratic cost"),
        pytest.param(check_model, 1402744, id="recourse that misses by rounding, far from the origin"),
        pytest.param(check_model, 1404756, id="a false ray, behind huge entries that do nothing"),
        pytest.param(check_model, 1401103, id="a point of cvar with integers, far from the origin"),
        pytest.param(
            partial(check_model, methods=["enumerate"], draw=far_case), 920293, id="cuts that SCIP would add for ever"
        ),
        pytest.param(partial(check_model, draw=atom_case), 2205486, id="an objective that is evaluated beyond a pole"),
        pytest.param(partial(check_model, draw=switched_case), 1300097, id="a first point at the tip of a cone"),
        pytest.param(partial(check_model, draw=switched_case), 1301205, id="a big-M on 1 - z, measured by CVXPY"),
    ],
)
def test_a_hard_instance(check, seed):
    assert check(seed) == []
