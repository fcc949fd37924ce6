import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import chancehull as ch
from chancehull import plots
from chancehull.cli.pictures import check_locate_plot, write_locate_plot
from chancehull.cli.zones import Zones


def drawn(scene):
    return plots.plot_map(scene, ax=Figure((7.5, 7)).add_subplot())


def test_the_legend_and_the_labels_tell_all_of_a_scene(scene):
    ax = drawn(scene)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        *["New site", "Existing site", "Unused candidate", "Covered: 73.44%", "Not covered: 26.56%"],
        *["Partly covered", "Sites allowed", "Sites not allowed", "Reach: 250 km"],
    ]
    assert {"West", "East", *scene.names, "Made with Natural Earth"} <= {text.get_text() for text in ax.texts}
    assert np.ptp(ax.get_xlim()) < 2000  # the short way across the date line


def test_the_scale_bar_is_as_long_as_it_says(scene):
    ax = drawn(scene)
    (bar,) = ax.findobj(lambda artist: artist.get_gid() == "scale-bar")
    assert np.ptp(bar.get_xdata()) * np.ptp(ax.get_xlim()) == pytest.approx(200)
    assert "200 km" in [text.get_text() for text in ax.texts]


def test_names_do_not_overlap_and_the_heaviest_is_there():
    random = np.random.default_rng(0)
    points, weights = random.normal(size=(400, 2)), random.pareto(1, 400)
    names = [f"Place number {index}" for index in range(400)]
    ax = drawn(
        plots.Scene(points=points, weights=weights, covered=points[:, 0] > 0, sites=[], lonlat=False, names=names)
    )
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) > 5
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert names[weights.argmax()] in [text.get_text() for text in ax.texts]


def test_no_text_of_a_scene_is_read_as_mathematics(scene):
    bad = "$\\nonsense{$"
    sites = [replace(site, label=bad) for site in scene.sites]
    ax = drawn(replace(scene, lonlat=False, title=bad, names=[bad] * 4, axis_names=[bad] * 2, sites=sites))
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert ax.get_title() == ax.get_xlabel() == ax.texts[0].get_text() == bad


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"names": ["a"]}, "names has 1 entries for 4 places"),
        ({"points": np.zeros((4, 3))}, "two finite coordinates"),
        ({"weights": np.zeros(4)}, "one must be positive"),
        ({"site_of": [0, 1, 2, 0]}, "indices of the 2 sites"),
        ({"sites": [plots.Site((1, 2, 3))] * 2}, "each site"),
        ({"candidates": None}, "1 entries for 0 candidates"),
    ],
)
def test_a_scene_that_does_not_fit_together_is_refused(scene, change, message):
    with pytest.raises(ch.InputError, match=message):
        replace(scene, **change)


@pytest.mark.parametrize(("name", "start"), [("m.PNG", b"\x89PNG"), ("m.pdf", b"%PDF"), ("m.html", b"<!DOCTYPE html>")])
def test_the_extension_chooses_the_format(tmp_path, name, start):
    table = ch.read_table(io.StringIO("name,x,y\na,0,0\nb,1,0\n"))
    problem = ch.BallProjection(table.scenarios, [0, 5], 1, 0)
    write_locate_plot(str(tmp_path / name), table, "site", problem, problem.solve(), Zones())
    assert (tmp_path / name).read_bytes().startswith(start)


def test_what_cannot_be_interactive_is_refused(tmp_path, scene):
    flat, solid = (ch.read_table(io.StringIO(text)) for text in ("x,y\n0,0\n1,0\n", "x,y,z\n0,0,0\n1,0,1\n"))
    for table, view in [(flat, "region"), (solid, "site")]:
        with pytest.raises(ch.InputError, match="needs two coordinates and --view site"):
            check_locate_plot(str(tmp_path / "map.html"), table, view)
    with pytest.raises(ch.InputError, match="must end in"):
        plots.write_map(tmp_path / "map.docx", scene)


def test_coverage_tells_proven_counts_from_the_rest():
    ax = plots.plot_coverage([3, 1, 2, 4], [0.8, 0.5, 0.7, None], [0.85, None, None, None], ax=Figure().add_subplot())
    assert {line.get_label(): line.get_xydata().tolist() for line in ax.lines[1:]} == {
        "Proven optimum": [[1, 0.5], [2, 0.7]],
        "Best found, and its bound": [[3, 0.8]],
        "No answer": [[4, 0.03]],
    }
    assert ax.collections[0].get_segments()[0].tolist() == [[3, 0.8], [3, 0.85]]
