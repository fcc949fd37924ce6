"""An order in which points that are close in space are mostly close in memory."""

import numpy as np

_CELLS = np.arange(32)
# The bits of a cell's number, three places apart, so that three axes interleave.
_SPREAD = np.sum([(_CELLS >> bit & 1) << 3 * bit for bit in range(5)], axis=0).astype(np.uint16)


def morton_order(points: np.ndarray) -> np.ndarray:
    """The rows along a Z-shaped curve through a coarse grid. Outliers share its outer cells."""
    codes, sample = np.zeros(len(points), np.uint16), points[:: max(len(points) // 1000, 1)]
    for axis, (low, high) in enumerate(np.quantile(sample, [0.005, 0.995], axis=0).T):
        if high - low > 1e-200:
            cells = (points[:, axis] - low) * (len(_CELLS) / (high - low))
            codes |= _SPREAD[np.clip(cells, 0, _CELLS[-1], out=cells).astype(np.uint8)] << axis
    return codes.argsort(kind="stable")
