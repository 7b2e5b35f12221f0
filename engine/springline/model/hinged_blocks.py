"""Meshes of masonry blocks of any outline that are finest at the corners, where hinges form."""

import numpy as np

from springline.model import meshing
from springline.model.geometry import Array, dot, length, sides, signed_area, unit

SHARP_CORNER = np.radians(20)  # a hinge may form where an outline turns by more than this
GROWTH_FROM_CORNER = 0.8  # [m] by which the edge grows for each metre from such a corner


class HingedBlocks:
    """A mesher whose zones at a block's corners are as small as in a grid with this many graded `rows`.

    Congruent blocks are meshed once, and get the same zones.
    """

    def __init__(self, rows: int) -> None:
        self.rows = rows
        self._known: dict[bytes, meshing.BlockMesh] = {}

    def mesh(self, outline: Array) -> meshing.BlockMesh:
        frame = meshing.OwnFrame.of(outline)
        key = frame.outline.tobytes()
        if key not in self._known:
            self._known[key] = self._in_frame(frame.outline)
        return frame.placed(self._known[key])

    def _in_frame(self, outline: Array) -> meshing.BlockMesh:
        rows = meshing.graded_rows(self.rows)
        if meshing.is_regular_quadrilateral(outline):
            return meshing.quadrilateral(outline, rows, rows)
        side = sides(outline)
        width = 4 * signed_area(outline) / length(side).sum()  # for a square, this is its side
        corners = outline[dot(unit(side), unit(np.roll(side, 1, 0))) < np.cos(SHARP_CORNER)]

        def edge(points: Array) -> Array:
            from_corner = length(points[:, None] - corners).min(axis=1, initial=np.inf)
            return np.minimum(width * rows[1] + GROWTH_FROM_CORNER * from_corner, width / 2)

        return meshing.graded(outline, edge)
