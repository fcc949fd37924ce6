"""The interactive map in a real browser, with the network off."""

import io
import shutil
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from chancehull import plots
from chancehull.plots import page as page_module
from chancehull.plots.chart import lay_out

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
FLAGS += ["--disable-component-update", "--disable-sync"]
PIXEL = """([x, y]) => {
    const view = Object.values(Bokeh.index)[0], box = view.canvas_view.el.getBoundingClientRect();
    return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)];
}"""

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on PATH, such as Debian's package chromium")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture
def show(browser, tmp_path):
    """Open a scene. Afterwards, the page must have asked for nothing and met no error."""
    page, faults, path = browser.new_page(offline=True), [], tmp_path / "map.html"
    page.set_default_timeout(120_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url != path.as_uri() and faults.append(request.url))

    def open_scene(scene):
        plots.write_map(path, scene)
        page.goto(path.as_uri())
        page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        return page

    yield open_scene
    page.close()
    assert faults == []


def hover(page, position):
    page.mouse.move(0, 0)
    page.wait_for_selector(".bk-tooltip-row-value", state="hidden")
    page.mouse.move(*page.evaluate(PIXEL, list(position)))
    page.wait_for_selector(".bk-tooltip-row-value")
    headings, texts = (page.locator(f".bk-tooltip-row-{part}:visible").all_inner_texts() for part in ("label", "value"))
    return {heading.strip().removesuffix(":"): text for heading, text in zip(headings, texts, strict=True)}


def test_hovering_tells_of_places_sites_and_candidates(show, scene):
    page, chart = show(scene), lay_out(scene)
    suva = {"Place": "Suva", "People": "90,000", "Site": "West", "Distance": "116.4 km", "Covered": "yes"}
    assert hover(page, chart.places[0]) == suva
    assert list(hover(page, chart.places[2]).values()) == ["Apia", "40,000", "none", "unknown", "no"]
    assert hover(page, chart.places[3])["Covered"] == "50%"
    assert hover(page, chart.sites[0]) == {"New site": "West", "Serves": "92,500"}
    assert hover(page, chart.sites[1]) == {"Existing site": "East"}
    assert hover(page, chart.candidates[0]) == {"Unused candidate": "Futuna"}


def test_land_and_sea_are_painted_at_one_scale(show):
    sites = [plots.Site((-4, 40), 50)]
    scene = plots.Scene(points=[[-9, 43], [3, 37]], weights=[1, 1], covered=[0, 0], sites=sites, lonlat=True)
    page, view = show(scene), lay_out(scene).view
    picture = imread(io.BytesIO(page.screenshot()))
    pixels = [page.evaluate(PIXEL, list(spot)) for spot in view.page(np.array([[-6.2, 39.2], [1.5, 40.2]]))]
    land, sea = (np.median(picture[int(y) - 5 : int(y) + 5, int(x) - 5 : int(x) + 5], axis=(0, 1)) for x, y in pixels)
    assert land[0] > land[2] and sea[0] < sea[2]
    across, down = np.subtract(page.evaluate(PIXEL, [100, -100]), page.evaluate(PIXEL, [0, 0]))
    assert across == pytest.approx(down, rel=0.01)


def test_text_that_looks_like_markup_stays_text(show, scene):
    text = "</script></title><b>@x</b> $$y$$ &lt; {{7}}"
    site = plots.Site((177.5, -17.5), 1, text, figures={"<i>@y</i>": text})
    changes = {"title": text, "names": [text] * 4, "weight_name": "<u>$x</u>", "axis_names": ["$$\\bad{$$"] * 2}
    scene = replace(scene, lonlat=False, sites=[site, scene.sites[1]], points=np.eye(4, 2) * 50, **changes)
    page = show(scene)
    assert page.title() == page.inner_text("h1") == text
    place = hover(page, scene.points[0])
    assert (place["Place"], place["Site"], place["<u>$x</u>"]) == (text, text, "90,000")
    assert hover(page, site.position) == {"New site": text, "<i>@y</i>": text}
    assert page.locator("b, i, u").count() == 0


def test_each_of_100_000_places_can_be_found_by_zooming(show):
    points = np.stack(np.meshgrid(np.arange(400.0), np.arange(250.0)), -1).reshape(-1, 2)
    names = [f"{x:.0f}/{y:.0f}" for x, y in points]
    scene = plots.Scene(points=points, weights=np.ones(100_000), covered=points[:, 0] < 99, sites=[], lonlat=False)
    page = show(replace(scene, names=names))
    page.mouse.move(*page.evaluate(PIXEL, [301, 77]))
    for _ in range(40):
        if page.evaluate(PIXEL, [302, 77])[0] - page.evaluate(PIXEL, [301, 77])[0] > 12:
            break
        page.mouse.wheel(0, -300)
    assert hover(page, [301, 77]) == {"Place": "301/77", "Weight": "1", "Covered": "no"}


def test_a_page_says_when_it_leaves_places_out(show, scene, monkeypatch):
    monkeypatch.setattr(page_module, "_MOST_PLACES", 3)
    assert "Only the heaviest 3 of 4 places" in show(replace(scene, lonlat=False)).inner_text("footer")
