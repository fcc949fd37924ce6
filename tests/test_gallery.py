"""The gallery runs, draws its pictures, and agrees with formulations that are written out in full."""

import runpy
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import chancehull as ch


@pytest.fixture
def run(tmp_path, monkeypatch):
    def example(name):
        monkeypatch.chdir(tmp_path)
        names = runpy.run_path(Path(__file__).parents[1] / "examples" / f"{name}.py")
        assert names["result"].status == "optimal"
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        return names

    return example


def test_the_value_at_risk_is_the_quantile_of_the_losses(run):
    names = run("value_at_risk")
    found, usual = (-names["days"] @ names[key].values[names["share"].id] for key in ("result", "usual"))
    assert names["result"].objective == pytest.approx(np.sort(found)[-38], abs=1e-7)
    assert names["result"].objective < np.sort(usual)[-38]


def test_the_network_costs_what_a_copy_of_the_flows_for_each_hour_costs(run):
    names = run("loss_of_load")
    load, wind = names["hours"]["load"], names["hours"]["wind"]
    plant, line, lost = names["plant"], names["line"], cp.Variable((200, 1), boolean=True)
    output, flow = cp.Variable((200, 6), nonneg=True), cp.Variable((200, 7))
    rows = [output + flow @ names["arriving"].T == cp.multiply(load, 1 - lost), cp.sum(lost) <= 6, names["permit"]]
    rows += [output <= plant[None] + wind, flow <= line[None], -flow <= line[None]]
    expected = cp.Problem(names["problem"].objective, rows).solve(cp.HIGHS, mip_rel_gap=1e-7)
    assert names["result"].objective == pytest.approx(expected, rel=2e-6)


def test_the_battery_lasts_on_each_day_that_is_said_to_hold(run):
    names = run("battery")
    held, charges = names["coverage"].satisfied, names["charges"]
    surplus = names["panels"].value * names["sun"] - names["load"]
    assert held.sum() == 347 and np.isnan(charges[~held]).all()
    assert (charges[:, 1:] - 0.99 * charges[:, :-1] - surplus)[held].max() < 1e-6
    assert -1e-6 < charges[held].min() < charges[held].max() < names["battery"].value + 1e-6


def test_the_stock_keeps_its_guarantee(run):
    names = run("service_level")
    assert 1 - names["future"].probability < ch.risk_bound(names["problem"], names["result"]) <= 0.1
