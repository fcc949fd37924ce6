"""Coverage against the number of sites."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..errors import InputError
from . import style


def plot_coverage(
    counts: Sequence[int],
    shares: Sequence[float | None],
    bounds: Sequence[float | None] | None = None,
    *,
    ax: Any = None,
) -> Any:
    """Draw the share of the weight that each number of sites covers; None where there is no answer.

    `bounds` has the most that each number could cover if its share is not proven, and None if it is.
    """
    bounds = [None] * len(counts) if bounds is None else bounds
    if not len(counts) == len(shares) == len(bounds) or not len(counts):
        raise InputError(f"one share and one bound are needed for each of the {len(counts)} numbers of sites")
    table = np.array([counts, shares, bounds], float)
    numbers, found, most = table[:, np.argsort(counts)]
    answered = ~np.isnan(found)
    proven, unproven = answered & np.isnan(most), answered & ~np.isnan(most)
    ax = style.axes_for(ax)
    ax.plot(numbers, found, color=style.BLUE)
    if proven.any():
        ax.plot(numbers[proven], found[proven], "o", color=style.BLUE, label="Proven optimum", clip_on=False)
    if unproven.any():
        look = {"color": style.BLUE, "markerfacecolor": "white", "clip_on": False}
        ax.plot(numbers[unproven], found[unproven], "o", label="Best found, and its bound", **look)
        ax.vlines(numbers[unproven], found[unproven], np.minimum(most[unproven], 1), style.BLUE, ":")
    if not answered.all():
        ax.plot(numbers[~answered], np.full((~answered).sum(), 0.03), "x", color=style.GREY, label="No answer")
    ax.set(xlabel="Number of sites", ylabel="Coverage", ylim=(0, 1))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(color="0.92")
    ax.legend(loc="best")
    return ax
