"""The parts of the search for several sites, each against brute force or the textbook's program."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from benchmarks.campaign.cover import larger, layout, polygons
from benchmarks.campaign.cover_oracle import apart, corners, maximal, served
from chancehull.run import Run
from chancehull.siting.area import allowed_area
from chancehull.siting.circles import Circles
from chancehull.siting.several import covering, grounds, service, sharing, spanning, tree
from chancehull.siting.several.columns import Columns
from chancehull.siting.several.flows import max_flow
from chancehull.siting.surface import Surface


def faults(seeds):
    return [fault for seed in seeds for fault in larger(np.random.default_rng(seed))]


@pytest.fixture
def no_local_search(monkeypatch):
    """Local search finds nearly every optimum, and so would hide a proof that cuts one off."""
    monkeypatch.setattr(covering.Covering, "_improve", lambda *_: None)
    monkeypatch.setattr(spanning.Weighting, "search", lambda *_: None)
    monkeypatch.setattr(sharing.Sharing, "_anneal", lambda _, rows, *__: rows)
    monkeypatch.setattr(sharing.Sharing, "_swap", lambda *_: None)


def test_the_proofs_find_the_optimum_by_themselves(no_local_search):
    assert faults(range(20)) == []


def test_so_they_do_when_short_of_memory(no_local_search, monkeypatch):
    monkeypatch.setattr(grounds, "_MOST_STORED", 0)
    monkeypatch.setattr(service, "_SPARSE", 0)
    monkeypatch.setattr(tree, "_MOST_HELD", 0)
    assert faults(range(20, 32)) == []


def test_a_proof_that_drops_too_many_sites_is_caught(no_local_search, monkeypatch):
    monkeypatch.setattr(covering.Covering, "_plant", lambda self, _: self._tree(self.source.columns(self.goal.sites)))
    assert any(faults([seed]) for seed in range(20))


@pytest.mark.parametrize("restricted", [False, True])
def test_the_search_of_boxes_misses_no_cell(restricted):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        globe, places, radius, scale = layout(rng, 30)
        surface, prices = Surface(globe, np.abs(places).max()), rng.integers(0, 9, 30)
        shapes, ground = polygons(rng, places, scale, globe) if restricted else (None, None)
        area = shapes and allowed_area(surface, **shapes, points=places)
        circles = Circles(area.surface if area else surface, surface.vectors(places), radius, area)
        smaller = max(radius - 1e-7 * scale, 0)
        cells = maximal(apart(corners(places, smaller, globe, ground), places, globe) <= smaller * (1 + 1e-9))
        most, floor = (cells @ prices).max(), (cells @ prices).max() // 2
        _, worth, ceiling = circles.best(prices, 0, 1.0, 0.0, Run())
        assert ceiling == worth.max(initial=0) >= most
        assert circles.best(prices, 0, 0.5, 0.3, Run())[2] >= most
        sites = surface.coordinates(circles.every(prices, floor, 10**6, Run()))
        listed = apart(sites, places, globe) <= radius + 1e-9 * scale
        assert (listed @ prices > floor).all()
        assert (cells[cells @ prices > floor, None] <= listed).all(axis=2).any(axis=1).all()


@pytest.mark.parametrize("globe", [False, True])
def test_every_site_found_is_worth_what_is_said(globe):
    rng, surface = np.random.default_rng(0), Surface(globe, 60)
    places, prices, radius = rng.uniform(0, 60, (800, 2)), rng.integers(1, 99, 800), 1.5 * (111 if globe else 1)
    sites, worth, _ = Circles(surface, surface.vectors(places), radius, None).best(prices, 0, 0.0, 0.0, Run())
    assert np.array_equal((apart(surface.coordinates(sites), places, globe) <= radius + 1e-9) @ prices, worth)


def test_reductions_keep_just_what_matters():
    rng = np.random.default_rng(0)
    covers = np.vstack([rng.random((200, 12)) < 0.3, np.eye(12, dtype=bool)])
    kept = Columns(np.arange(212), np.ones(212), csr_array(covers)).undominated(Run())
    assert np.array_equal(np.unique(covers[kept.sites], axis=0), maximal(covers))
    assert len(kept) == len(maximal(covers))
    essential = Columns(np.arange(12), np.ones(12), csr_array(covers[covers.sum(axis=1) > 1].T)).essential(Run())
    assert np.array_equal(np.unique(~essential.covers.T.toarray(), axis=0), maximal(~covers[covers.sum(axis=1) > 1]))


def test_the_greatest_flow_is_the_least_cut():
    rng = np.random.default_rng(0)
    for _ in range(200):
        covers, units, capacities = rng.random((7, 15)) < 0.25, rng.integers(0, 9, 15), rng.integers(0, 15, 7)
        site, place = np.nonzero(covers)
        flow = max_flow(place, site, units, capacities)
        cut = units[~flow.short].sum() + capacities[covers[:, flow.short].any(axis=1)].sum()
        assert flow.value == cut == served(covers, units, capacities)
