"""Make `src/chancehull/plots/backdrop.npz`, the land and the borders behind the maps, from Natural Earth.

    python tools/make_backdrop.py FOLDER

FOLDER holds the three 1:10m shapefiles named below. Natural Earth (naturalearthdata.com) is in the public domain.
The extract in this repository was made from the copy in Debian's package libmagics++-data 4.13.0, in its folder
`usr/share/magics/10m`: land 3.0.1, countries 3.0.0, provinces 4.1.0.

For each layer the archive has `NAME_lengths`, the number of corners of each ring or line, and `NAME_steps`, of shape
(2, corners): the change in longitude and latitude from the corner before, in multiples of `step` degrees.
Outer rings run counter-clockwise, and holes clockwise.
"""

import sys
import zipfile
from pathlib import Path

import numpy as np
import pyogrio
import shapely

TARGET = Path(__file__).parents[1] / "src/chancehull/plots/backdrop.npz"
STEP = 0.004  # degrees: 440 m, which is finer than the source
# The source's name, and how many degrees a line may move when corners are dropped.
LAYERS = {
    "land": ("ne_10m_land", 0.008),
    "countries": ("ne_10m_admin_0_boundary_lines_land", 0.008),
    "provinces": ("ne_10m_admin_1_states_provinces_lines", 0.016),
}


def read_lines(path: Path, tolerance: float) -> np.ndarray:
    shapes = shapely.from_wkb(pyogrio.raw.read(path, columns=[])[2])
    shapes = shapes[~shapely.is_missing(shapes)]
    if shapely.get_dimensions(shapes).max() == 1:
        joined = shapely.line_merge(shapely.multilinestrings(shapely.get_parts(shapes)))
        return shapely.simplify(shapely.get_parts(joined), tolerance)
    # The source cuts the continents into pieces, and the cuts would pass for coasts.
    pieces = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    land = shapely.simplify(shapely.get_parts(shapely.union_all(pieces, grid_size=STEP / 4)), tolerance)
    return shapely.get_rings(shapely.orient_polygons(land[shapely.area(land) > 4 * tolerance**2]))


def main(folder: Path) -> None:
    arrays = {"step": np.array(STEP)}
    for layer, (source, tolerance) in LAYERS.items():
        lines = read_lines(folder / f"{source}.shp", tolerance)
        corners = np.rint(shapely.get_coordinates(lines) / STEP).astype(np.int32)
        arrays[f"{layer}_steps"] = np.diff(corners, axis=0, prepend=np.int32(0)).T.copy()
        arrays[f"{layer}_lengths"] = shapely.get_num_coordinates(lines).astype(np.int32)
    with zipfile.ZipFile(TARGET, "w") as archive:
        for name, array in arrays.items():
            # An entry with no date of its own makes the same file every time.
            entry = zipfile.ZipInfo(f"{name}.npy")
            entry.compress_type = zipfile.ZIP_BZIP2
            with archive.open(entry, "w") as stream:
                np.save(stream, array)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
