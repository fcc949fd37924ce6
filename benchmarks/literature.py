"""Seven families from the literature of chance constraints, on generated data, each with an expert's formulation."""

from collections.abc import Callable
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd

import chancehull as ch

from . import expert


@dataclass
class Case:
    """A model with one chance constraint. `expert(dropped, spare)` states that constraint for a solver."""

    objective: cp.Minimize | cp.Maximize
    constraints: list
    holds: Callable
    scenarios: ch.Scenarios
    tau: float
    expert: Callable
    recourse: tuple = ()

    @property
    def count(self):
        return len(self.scenarios)

    @property
    def spare(self):
        """How many scenarios may be given up."""
        return int(self.tau * self.count + 1e-9)

    def problem(self):
        chance = ch.ChanceConstraint(self.holds, self.scenarios, self.tau, recourse=self.recourse)
        return ch.Problem(self.objective, [*self.constraints, chance])


def returns(count, seed, tau):
    """The best mean of 30 funds that loses over 3% in few months. Returns are a market, four sectors and noise."""
    rng = np.random.default_rng(seed)
    market = 4 * rng.standard_t(5, (count, 1)) * rng.uniform(0.5, 1.1, 30)
    sectors = rng.normal(0, 1, (count, 4)) @ rng.normal(0, 1.1, (4, 30))
    months = rng.uniform(0.7, 1.5, 30) + market + sectors + rng.normal(0, 2, (count, 30))
    share = cp.Variable(30, nonneg=True)
    return Case(
        cp.Maximize(months.mean(axis=0) @ share),
        [cp.sum(share) <= 1],
        lambda month: month @ share >= -3,
        ch.Scenarios(pd.DataFrame(months).add_prefix("fund ")),
        tau,
        lambda dropped, spare: expert.moving_rows(share, dropped, spare, -months[:, None], 3, 1, simplex=True),
    )


def covering(count, seed, tau):
    """One covering row whose 20 coefficients are all random, after Qiu, Ahmed, Dey and Wolsey (2014)."""
    rng = np.random.default_rng(seed)
    price, yields = rng.uniform(1, 1.3, 20), rng.uniform(0.8, 1.5, (count, 20))
    bought = cp.Variable(20, nonneg=True)
    return Case(
        cp.Minimize(price @ bought),
        [bought <= 2],
        lambda own: own @ bought >= 1,
        ch.Scenarios(yields),
        tau,
        lambda dropped, spare: expert.moving_rows(bought, dropped, spare, -yields[:, None], -1, 2),
    )


def packing(count, seed, tau):
    """Twenty orders, which may be cancelled, share ten resources, after Song, Luedtke and Küçükyavuz (2014)."""
    rng = np.random.default_rng(seed)
    usual = rng.uniform(1, 100, (10, 20))
    placed = rng.random((count, 1, 20)) > rng.exponential(0.1, 20)
    needs = usual * rng.normal(1, 0.1, (count, 10, 20)) * placed
    stock, accepted = usual.sum(axis=1) / 2, cp.Variable(20, boolean=True)
    return Case(
        cp.Maximize((usual.mean(axis=0) + rng.uniform(0, 50, 20)) @ accepted),
        [],
        lambda need: need @ accepted <= stock,
        ch.Scenarios(needs),
        tau,
        lambda dropped, spare: expert.moving_rows(accepted, dropped, spare, needs, stock, 1),
    )


def shipping(count, seed, tau):
    """Forty depots meet the demands of 100 towns all together, after Luedtke, Ahmed and Nemhauser (2010)."""
    rng = np.random.default_rng(seed)
    usual, fare = rng.uniform(10, 100, 100), rng.uniform(10, 100, (40, 100))
    common = rng.normal(size=(count, 4)) @ rng.normal(0, 0.05, (4, 100))
    demands = usual * (common + rng.normal(1, 0.1, (count, 100)))
    sent = cp.Variable((40, 100), nonneg=True)
    received = cp.sum(sent, axis=0)
    return Case(
        cp.Minimize(cp.sum(cp.multiply(fare, sent))),
        [cp.sum(sent, axis=1) <= 1.7 * usual.sum() / 40],
        lambda demand: received >= demand,
        ch.Scenarios(demands),
        tau,
        lambda dropped, spare: expert.chains(received, dropped, spare, demands),
    )


def grid(count, seed, tau):
    """Twenty plants share the errors of wind and load within 40 lines' limits, after Porras and others (2023)."""
    rng = np.random.default_rng(seed)
    rating, price = rng.uniform(0.6, 1.6, 20), rng.uniform(10, 40, 20)
    from_plants, from_farms, from_load = np.split(rng.normal(0, 0.2, (40, 31)), [20, 30], axis=1)
    wind, load = rng.normal(0, 0.15, (count, 10)) + rng.normal(0, 0.05, (count, 1)), rng.normal(0, 0.3, count)
    planned, response = cp.Variable(20, nonneg=True), cp.Variable(20, nonneg=True)

    def holds(error):
        output = planned + (error["load"] - error["wind"].sum()) * response
        flow = from_plants @ output + from_farms @ error["wind"] + from_load[:, 0] * error["load"]
        return [output >= 0, output <= rating, flow >= -1.1, flow <= 1.1]

    def by_hand(dropped, spare):
        per_output = np.vstack([-np.eye(20), np.eye(20), -from_plants, from_plants])
        rows = [np.hstack([per_output, shortfall * per_output]) for shortfall in load - wind.sum(axis=1)]
        other = wind @ from_farms.T + np.outer(load, from_load)
        limits = np.hstack([np.zeros((count, 20)), np.tile(rating, (count, 1)), 1.1 + other, 1.1 - other])
        return expert.moving_rows(cp.hstack([planned, response]), dropped, spare, rows, limits, [*rating, *[1] * 20])

    balance = [cp.sum(planned) == 11, cp.sum(response) == 1, planned <= rating]
    return Case(cp.Minimize(price @ planned), balance, holds, ch.Scenarios({"wind": wind, "load": load}), tau, by_hand)


def staffing(count, seed, tau):
    """Eight teams are hired, and are put on twelve kinds of call once the day is known, after Luedtke (2014)."""
    rng = np.random.default_rng(seed)
    speed = np.where(rng.random((8, 12)) < 0.3, rng.uniform(0.7, 1.3, (8, 12)), 0)
    speed[np.arange(12) % 8, np.arange(12)] = 1  # every kind of call has a team of its own
    calls, present = rng.uniform(20, 60, 12) * rng.lognormal(0, 0.25, (count, 12)), rng.uniform(0.8, 1, (count, 8))
    hired, posted = cp.Variable(8, nonneg=True), cp.Variable((8, 12), nonneg=True)

    def holds(day):
        answered = cp.sum(cp.multiply(speed, posted), axis=0)
        return [answered == day["calls"], cp.sum(posted, axis=1) <= cp.multiply(day["present"], hired)]

    def by_hand(dropped, spare):
        copies = cp.Variable((count, 96), nonneg=True)
        answered = copies @ (speed.reshape(96, 1) * np.tile(np.eye(12), (8, 1)))
        busy = copies @ np.repeat(np.eye(8), 12, axis=0)
        return [answered >= cp.multiply(calls, 1 - dropped[:, None]), busy <= cp.multiply(present, hired[None])]

    wage, days = 1 + 0.1 * np.count_nonzero(speed, axis=1), ch.Scenarios({"calls": calls, "present": present})
    return Case(cp.Minimize(wage @ hired), [], holds, days, tau, by_hand, (posted,))


def battery(count, seed, tau):
    """Sun, wind and a store meet a steady load through a day of eight periods, each charged as its weather allows."""
    rng = np.random.default_rng(seed)
    sun = np.maximum(-np.cos(np.pi * (np.arange(8) + 0.5) / 4), 0) * rng.beta(2, 2.5, (count, 1))
    breeze = rng.normal(-1, 1.1, (count, 1)) + rng.normal(0, 0.35, (count, 8)).cumsum(axis=1)
    weather = np.stack([sun, 1 / (1 + np.exp(-breeze))], axis=2)
    built, store, charge = cp.Variable(2, nonneg=True), cp.Variable(nonneg=True), cp.Variable(8, nonneg=True)
    before = np.roll(np.arange(8), 1)

    def holds(day):
        return [charge <= 0.98 * charge[before] + day @ built - 1, charge <= store]

    def by_hand(dropped, spare):
        copies, made = cp.Variable((count, 8), nonneg=True), cp.reshape(weather.reshape(-1, 2) @ built, (count, 8), "C")
        return [copies <= 0.98 * copies[:, before] + made - 1 + dropped[:, None], copies <= store]

    cost = 4 * built[0] + 10 * built[1] + 3 * store
    return Case(cp.Minimize(cost), [], holds, ch.Scenarios(weather), tau, by_hand, (charge,))


# Each family, with the number of scenarios and the τ at which the expert's formulation takes seconds or more.
FAMILIES = {
    "returns": (returns, 240, 0.05),
    "covering": (covering, 100, 0.1),
    "packing": (packing, 500, 0.1),
    "shipping": (shipping, 2000, 0.1),
    "grid": (grid, 100, 0.05),
    "staffing": (staffing, 100, 0.1),
    "battery": (battery, 300, 0.05),
}
