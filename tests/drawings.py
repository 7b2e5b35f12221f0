"""A bridge drawn as a draughtsman would: in millimetres, far from the origin, with arcs and small gaps."""

import math

import ezdxf
import numpy as np

SPAN, RISE, THICKNESS, VOUSSOIRS, COVER, EXTENT = 3.0, 0.8, 0.2, 14, 0.3, 2.2
LAYERS = {
    "RING": {"material": "stone", "role": "voussoir"},
    "Abutment": {"material": "stone", "fixed": True},
    "FILL": {"material": "gravel", "role": "fill"},
}


def draw_small_bridge(path, slop=0.0004, units=ezdxf.units.MM, scale=1000, **save):
    """The geometry of `builders.small_bridge`, with every corner misplaced by up to `slop` [m]."""
    half = 2 * math.atan(2 * RISE / SPAN)
    radius = SPAN / 2 / math.sin(half)
    angles = np.linspace(-half, half, VOUSSOIRS + 1)
    inner, outer = (
        [SPAN / 2, RISE - radius] + r * np.column_stack([np.sin(angles), np.cos(angles)])
        for r in (radius, radius + THICKNESS)
    )
    document, random = ezdxf.new(units=units), np.random.default_rng(1)

    def outline(layer, points, bulges=(), close=True):
        points = (np.add(points, [250, 40]) + random.uniform(-slop, slop, (len(points), 2))) * scale
        rows = [(*point, bulge) for point, bulge in zip(points, [*bulges, *[0] * len(points)], strict=False)]
        document.modelspace().add_lwpolyline(rows, "xyb", close=close, dxfattribs={"layer": layer})

    bulge = math.tan(2 * half / VOUSSOIRS / 4)
    for i in range(VOUSSOIRS):  # drawn back to their start, not closed
        outline("RING", [inner[i], inner[i + 1], outer[i + 1], outer[i], inner[i]], [-bulge, 0, bulge], close=False)
    left, right, level, top = outer[0, 0] - EXTENT, outer[-1, 0] + EXTENT, outer[0, 1], RISE + THICKNESS + COVER
    for end, far in ((0, left), (-1, right)):
        outline("Abutment", [inner[end], outer[end], [far, level], [far, -0.2], [inner[end, 0], -0.2]])
    outline(
        "FILL", [outer[0], outer[-1], [right, level], [right, top], [left, top], [left, level]], [-math.tan(half / 2)]
    )
    outline("Title block", [[-9, -9], [-8, -9], [-8, -8]])
    document.modelspace().add_text("Made-up bridge")
    document.saveas(path, **save)
    return str(path)
