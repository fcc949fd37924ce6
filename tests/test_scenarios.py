import numpy as np
import pandas as pd
import pytest

import chancehull as ch

POINTS = [[0, 0], [1, 0], [0, 1]]


@pytest.mark.parametrize("convert", [list, np.array, pd.DataFrame, lambda rows: np.asfortranarray(rows, np.float32)])
def test_takes_lists_arrays_and_frames(convert):
    scenarios = ch.Scenarios(convert(POINTS), pd.Series([1, 2, 3], index=[7, 8, 9]))
    assert scenarios.points.tolist() == POINTS
    assert scenarios.weights.tolist() == [1, 2, 3]


def test_keeps_a_read_only_copy():
    points = np.array(POINTS, float)
    scenarios = ch.Scenarios(points)
    points[0] = 9
    assert scenarios.points[0].tolist() == [0, 0]
    assert not scenarios.points.flags.writeable


@pytest.mark.parametrize(
    ("points", "weights", "message"),
    [
        ([[0, 0], [np.nan, 1]], None, "finite: row 1"),
        ([[0, 0], [1, 1], [np.inf, 1]], None, "finite: row 2"),
        (np.ma.array(POINTS, mask=[[0, 0], [0, 1], [0, 0]]), None, "finite: row 1"),
        ([[0, 0], [1]], None, "equal length: row 1"),
        (pd.DataFrame({"x": [1, 2], "y": [3, "four"]}), None, "row 1"),
        ([[1j, 0]], None, "real numbers"),
        ([], None, "at least one row"),
        (np.zeros((2, 0, 2)), None, "shape"),
        (POINTS, [1, -2, 1], "negative: row 1"),
        (POINTS, [1, 1, np.nan], "finite: row 2"),
        (POINTS, [0, 0, 0], "all zero"),
        (POINTS, [1, 1], "each of the 3 rows"),
    ],
)
def test_bad_input_names_its_cause_in_one_line(points, weights, message):
    with pytest.raises(ValueError, match=message) as raised:
        ch.Scenarios(points, weights)
    assert isinstance(raised.value, ch.InputError)
    assert "\n" not in str(raised.value)


def test_depth_and_safe_mask_of_a_square_with_its_centre():
    scenarios = ch.Scenarios([[1, 1], [1, -1], [-1, 1], [-1, -1], [0, 0]], [22, 22, 22, 22, 12])
    assert scenarios.depth() == pytest.approx([0.22] * 4 + [0.56])
    assert scenarios.safe(0.22).tolist() == [False] * 4 + [True]
    assert scenarios.safe(0.15).all()
