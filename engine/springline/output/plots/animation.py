"""A series of frames as the outlines that the report animates."""

from typing import Any

import numpy as np

from springline.model.model import Model
from springline.output.film import FrameSeries
from springline.output.plots import drawing

MOST_COORDINATES = 600_000  # in all frames; beyond this, frames are left out


def animation(model: Model, series: FrameSeries) -> dict[str, Any]:
    """Return the blocks' outlines in each frame, in whole ten-thousandths of the model's size."""
    rims = drawing.outlines(model)
    if len(model.rim.start) > 5000:
        rims = [rim[block.mesh.corners] for rim, block in zip(rims, model.blocks, strict=True)]
    nodes = np.concatenate(rims)
    count = min(len(series.frames), max(2, MOST_COORDINATES // (2 * len(nodes))))
    frames = [series.frames[i] for i in np.linspace(0, len(series.frames) - 1, count).round().astype(int)]
    moved = np.array([frame.displacement for frame in frames], float) - series.from_first * frames[0].displacement
    scale = drawing.magnification(model, moved, 0.012)
    points = model.points + scale * moved
    low, size = points.min(axis=(0, 1)), np.ptp(points, axis=(0, 1))
    grid = ((points - low) * 1e4 / size.max()).round().astype(int)
    heaviest = max(float(frame.surface_load.max(initial=0)) for frame in frames) or 1.0
    return {
        "name": series.name,
        "clock": series.clock,
        "magnification": scale,
        "size": (size * 1e4 / size.max()).tolist(),
        "corners": [len(rim) for rim in rims],
        "colours": drawing.block_colours(model),
        "frames": [
            {
                "time": float(f"{frame.time:.4g}"),
                "points": place[nodes].ravel().tolist(),
                "removed": np.flatnonzero(frame.removed).tolist(),
                "loads": [
                    [*place[node].tolist(), round(float(load) / heaviest, 2)]
                    for node, load in zip(model.surface, frame.surface_load, strict=True)
                    if load > 0.02 * heaviest
                ],
            }
            for frame, place in zip(frames, grid, strict=True)
        ],
    }
