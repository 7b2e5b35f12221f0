"""The plane in which an elevation was drawn."""

import math
from dataclasses import replace

import numpy as np

from springline.model.geometry import Array, plan_direction
from springline.readers.dxf.strokes import Stroke

FLAT = 0.01  # share of a drawing's height: how far its strokes may stand out of its plane
LEANING = math.tan(math.radians(20))  # the most that an elevation may lean and still be taken as upright


def laid_flat(strokes: list[Stroke], unit: float) -> tuple[list[Stroke], list[str]]:
    """Return the strokes in their own plane [m], with x along the bridge and y up, and a warning if they are not flat.

    `unit` is the size [m] of the drawing's unit.
    """
    offsets = np.vstack([stroke.points - stroke.points[0] for stroke in strokes])  # so that depth does not count
    along = np.append(plan_direction(offsets[:, :2]), 0)
    across = np.array([-along[1], along[0], 0])
    thickness, height = np.ptp(offsets @ across), np.ptp(offsets[:, 2])
    axes: Array
    if thickness < LEANING * height:
        axes, out_of_plane, size = np.column_stack([along, [0, 0, 1]]), thickness, height
    else:
        axes, out_of_plane, size = np.eye(3)[:, :2], height, thickness
    warnings = []
    if out_of_plane > FLAT * size:
        view = "from the side, with z upwards" if axes[2, 1] else "from above, with y upwards"
        warnings.append(
            f"its lines stand up to {out_of_plane * unit:.3g} m out of one plane. It is read as seen {view}."
        )
    return [replace(stroke, points=stroke.points @ axes * unit) for stroke in strokes], warnings
