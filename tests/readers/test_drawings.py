"""A bridge drawn in any form and placed anywhere reads back as itself, and nothing is lost without a word."""

import itertools
import math

import ezdxf
import numpy as np
import pytest
from ezdxf.math import ConstructionArc, Matrix44, Vec2, rational_bspline_from_arc
from ezdxf.xclip import XClip
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import Polygon

import springline
from builders import block, box, small_bridge
from drawings import COVER, EXTENT, LAYERS, RISE, SPAN, THICKNESS, VOUSSOIRS
from springline.bridge.build import build
from springline.readers.drawing import drawn_blocks

HALF = 2 * math.atan(2 * RISE / SPAN)
RADIUS = SPAN / 2 / math.sin(HALF)
CENTRE = Vec2(SPAN / 2, RISE - RADIUS)
ANGLES = np.linspace(-HALF, HALF, VOUSSOIRS + 1)
INNER, OUTER = ([CENTRE + Vec2(math.sin(a), math.cos(a)) * r for a in ANGLES] for r in (RADIUS, RADIUS + THICKNESS))
LEFT, RIGHT, LEVEL, TOP = OUTER[0].x - EXTENT, OUTER[-1].x + 1.2 * EXTENT, OUTER[0].y, RISE + THICKNESS + COVER
VOUSSOIR_AREA = HALF / VOUSSOIRS * ((RADIUS + THICKNESS) ** 2 - RADIUS**2)
FILL_AREA = (RIGHT - LEFT) * (TOP - LEVEL) - (RADIUS + THICKNESS) ** 2 * (HALF - math.sin(2 * HALF) / 2)


def loops():
    """Each block's layer, and its sides as a start, an end and a sweep."""
    step = 2 * HALF / VOUSSOIRS
    blocks = [("RING", [INNER[i], INNER[i + 1], OUTER[i + 1], OUTER[i]], [-step, 0, step]) for i in range(VOUSSOIRS)]
    for end, far in ((0, LEFT), (-1, RIGHT)):
        blocks.append(("Abutment", [INNER[end], OUTER[end], (far, LEVEL), (far, -0.2), (INNER[end].x, -0.2)], []))
    blocks.append(
        ("FILL", [OUTER[0], OUTER[-1], (RIGHT, LEVEL), (RIGHT, TOP), (LEFT, TOP), (LEFT, LEVEL)], [-2 * HALF])
    )
    for layer, corners, sweeps in blocks:
        corners = Vec2.list(corners)
        yield {"layer": layer}, list(itertools.zip_longest(corners, corners[1:] + corners[:1], sweeps, fillvalue=0))


def arc_of(start, end, sweep):
    return ConstructionArc.from_2p_angle(start, end, math.degrees(abs(sweep)), ccw=sweep > 0)


def bulged(sides):
    return [(*start, math.tan(sweep / 4)) for start, _, sweep in sides]


def traced(sides, apart):
    for start, end, sweep in sides:
        count = math.ceil(start.distance(end) / apart)
        if sweep:
            yield from (CENTRE + (start - CENTRE).rotate(sweep * k / count) for k in range(count))
        else:
            yield from (start.lerp(end, k / count) for k in range(count))


def polylines(space):
    for layer, sides in loops():
        space.add_lwpolyline(bulged(sides), "xyb", close=True, dxfattribs=layer)


def old_polylines(space):
    for layer, sides in loops():
        space.add_polyline2d(bulged(sides), "xyb", close=True, dxfattribs=layer)


def dense_polylines(space):
    for layer, sides in loops():
        space.add_lwpolyline(list(traced(sides, 0.006)), close=True, dxfattribs=layer)


def hatches(space):
    for layer, sides in loops():
        path = space.add_hatch(dxfattribs=layer).paths.add_edge_path()
        for start, end, sweep in sides:
            if sweep:
                arc = arc_of(start, end, sweep)
                path.add_arc(arc.center, arc.radius, arc.start_angle, arc.end_angle, ccw=sweep > 0)
            else:
                path.add_line(start, end)


def hatched_polylines(space):
    polylines(space)
    hatch = space.add_hatch(dxfattribs={"layer": "RING"})
    for _, sides in list(loops())[:VOUSSOIRS]:
        hatch.paths.add_polyline_path(bulged(sides))


def loose(add_curve):
    def draw(space):
        for layer, sides in loops():
            for start, end, sweep in sides:
                if sweep:
                    add_curve(space, arc_of(start, end, sweep), layer)
                else:
                    space.add_line(start, end, layer)

    return draw


def as_arc(space, arc, layer):
    space.add_arc(arc.center, arc.radius, arc.start_angle, arc.end_angle, dxfattribs=layer)


def as_ellipse(space, arc, layer):
    space.add_ellipse(arc.center, (arc.radius, 0), 1, *np.radians([arc.start_angle, arc.end_angle]), layer)


def as_spline(space, arc, layer):
    curve = rational_bspline_from_arc(arc.center, arc.radius, arc.start_angle, arc.end_angle)
    space.add_spline(dxfattribs=layer).apply_construction_tool(curve)


def sketch(space):
    """Two arcs, joints that overshoot them, and each shared line drawn once."""
    ring, fill = {"layer": "RING"}, {"layer": "FILL"}
    for curve in (INNER, OUTER):
        as_arc(space, arc_of(curve[0], curve[-1], -2 * HALF), ring)
    for inner, outer in zip(INNER[1:-1], OUTER[1:-1], strict=True):
        space.add_line(inner.lerp(outer, -0.1), outer, ring)
    for layer, sides in list(loops())[VOUSSOIRS:-1]:
        space.add_lwpolyline(bulged(sides), "xyb", close=True, dxfattribs=layer)
    space.add_lwpolyline([(LEFT, LEVEL), (LEFT, TOP), (RIGHT, TOP), (RIGHT, LEVEL)], dxfattribs=fill)
    space.add_line((0, -0.2), (SPAN, -0.2), {"layer": "Abutment"})  # the ground


FORMS = {
    form.__name__: form for form in (polylines, old_polylines, dense_polylines, hatches, hatched_polylines, sketch)
}
FORMS |= {"arcs": loose(as_arc), "ellipses": loose(as_ellipse), "splines": loose(as_spline)}
PLANES = {"xy": (0, 0, 1), "xz": (0, -1, 0), "yz": (1, 0, 0), "oblique": (0.6, -0.8, 0)}


def scenario_of(document, folder, **drawing):
    document.saveas(file := folder / "drawing.dxf")
    return small_bridge(spans=[], fill=None, drawing={"file": str(file), "layers": LAYERS} | drawing)


def areas(drawn, layer):
    return [Polygon(block.outline).area for block in drawn.blocks if block.name.startswith(layer)]


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=4)
@given(st.sampled_from(list(PLANES)), st.floats(0, 360), st.booleans(), st.floats(-5e5, 5e5))
def test_every_form_reads_back_turned_mirrored_and_shifted(tmp_path_factory, form, plane, turn, mirrored, shift):
    document = ezdxf.new(units=ezdxf.units.MM)
    FORMS[form](document.blocks.new("bridge"))
    document.blocks.new("turned").add_blockref("bridge", (0, 0), {"rotation": turn})
    hand = -1 if mirrored else 1
    placing = {"xscale": hand * 1000, "yscale": 1000, "rotation": -hand * turn, "extrusion": PLANES[plane]}
    document.modelspace().add_blockref("turned", (shift * 1000, 4e4, 7e3), placing)
    scenario = scenario_of(document, tmp_path_factory.mktemp("drawing"))
    drawn = drawn_blocks(scenario)
    assert areas(drawn, "ring") == pytest.approx([VOUSSOIR_AREA] * VOUSSOIRS, rel=0.003)  # chords of 5° lose 0.13 %
    assert areas(drawn, "fill") == pytest.approx([FILL_AREA], rel=0.003)
    assert len(drawn.blocks) == VOUSSOIRS + 3
    assert bool(drawn.notes) == (form == "sketch")
    structure = build(scenario)
    assert structure.bridge.span == pytest.approx(SPAN, abs=0.002)
    assert structure.model.points[:, 0].min() == pytest.approx(SPAN - RIGHT if mirrored else LEFT, abs=0.002)
    assert not any("sliver" in warning for warning in structure.warnings)


def drawn_by(draw, folder, **drawing):
    document = ezdxf.new(units=ezdxf.units.M)
    draw(document.modelspace())
    return drawn_blocks(scenario_of(document, folder, **{"layers": {}} | drawing))


STONE, BANK = {"layer": "stone"}, {"layer": "bank"}
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def test_an_arc_of_no_length_is_not_a_circle(tmp_path):
    def draw(space):
        space.add_lwpolyline(SQUARE, close=True, dxfattribs=STONE)
        space.add_arc((5, 5), 1, 30, 30, dxfattribs=STONE)
        space.add_arc((9, 9), 1, 0, 360, dxfattribs=STONE)

    areas = sorted(Polygon(one.outline).area for one in drawn_by(draw, tmp_path).blocks)
    assert areas == pytest.approx([1, np.pi], rel=0.01)


def test_a_fault_that_cannot_be_mended_is_told_of(tmp_path):
    def draw(space):
        space.add_lwpolyline(SQUARE, close=True, dxfattribs=STONE)
        space.doc.blocks.new("itself").add_blockref("itself", (0, 0))

    assert "could not be mended (Invalid block reference cycle" in " ".join(drawn_by(draw, tmp_path).notes)


def two_triangles(space):
    for corners in (SQUARE[:3], [SQUARE[2], SQUARE[3], SQUARE[0]]):
        space.add_3dface(corners, STONE | {"invisible_edges": 4})


def mirrored_in_place(space):
    space.add_lwpolyline([(0, 0, 1), (1, 0, 0)], "xyb", close=True, dxfattribs=STONE).transform(
        Matrix44.scale(-1, 1, 1)
    )


def stretched_circle(space):
    space.doc.blocks.new("round").add_circle((0, 0), 1)
    space.add_blockref("round", (0, 0), STONE | {"xscale": 2, "yscale": 0.5})


def grid(space, count=2):
    space.doc.blocks.new("brick").add_lwpolyline(SQUARE, close=True)
    space.add_blockref("brick", (0, 0), STONE | {"rotation": 30}).grid((count, count), (1, 1))


def cut_outline(space):
    space.add_lwpolyline(SQUARE, close=True, dxfattribs=STONE)
    space.add_line((0.25, -0.1), (0.25, 1.1), STONE)


def island(space):
    hatch = space.add_hatch(dxfattribs=STONE)
    hatch.paths.add_polyline_path(SQUARE)
    hatch.paths.add_polyline_path([(0.4, 0.4), (0.6, 0.4), (0.6, 0.6), (0.4, 0.6)], flags=0)


@pytest.mark.parametrize(
    ("draw", "expected"),
    [
        (lambda space: space.add_solid([(0, 0), (1, 0), (0, 1), (1, 1)], STONE), [1]),
        (lambda space: space.add_3dface(SQUARE, STONE), [1]),
        (lambda space: space.add_polyface(STONE).append_face(SQUARE), [1]),
        (lambda space: space.add_ellipse((0, 0), (2, 0), 0.25, dxfattribs=STONE), [math.pi]),
        (lambda space: space.add_open_spline([*SQUARE, (0, 0)], degree=1, dxfattribs=STONE), [1]),
        (two_triangles, [1]),
        (mirrored_in_place, [math.pi / 8]),
        (stretched_circle, [math.pi]),
        (grid, [1] * 4),
        (cut_outline, [0.25, 0.75]),
    ],
)
def test_each_kind_of_entity_has_its_area(tmp_path, draw, expected):
    assert areas(drawn_by(draw, tmp_path), "stone") == pytest.approx(expected, rel=0.003)


def test_what_is_hidden_stays_out_and_what_is_left_out_is_named(tmp_path):
    def draw(space):
        space.add_lwpolyline(SQUARE, close=True, dxfattribs=STONE)
        space.doc.layers.add("gravel").off()
        space.doc.layers.add("frozen").freeze()
        space.add_circle((5, 0), 1, {"layer": "gravel"})
        space.doc.blocks.new("lump").add_circle((0, 0), 1, STONE)
        space.add_blockref("lump", (9, 0), {"layer": "frozen"})
        space.add_blockref("lump", (12, 0), {"invisible": 1})
        space.add_mline(SQUARE, dxfattribs=STONE)
        space.add_line((3, 3), (4, 3), STONE)

    drawn = drawn_by(draw, tmp_path)
    assert areas(drawn, "") == pytest.approx([1])
    for words in ("1 circles on layer gravel, which CAD does not show", "1 mlines on layer stone", "close no block"):
        assert words in " ".join(drawn.notes)


def short_joint(space):
    for start, end in itertools.pairwise([*SQUARE, SQUARE[0]]):
        space.add_line(start, end, STONE)
    space.add_line((0.5, 0), (0.5, 0.7), STONE)


def clipped(space):
    space.doc.blocks.new("lump").add_circle((0, 0), 1)
    XClip(space.add_blockref("lump", (0, 0), STONE)).set_block_clipping_path([(0, 0), (1, 1)])


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (short_joint, r"open by 0.3 m at \(0.5, 0.7\)"),
        (island, r"a hole at \(0.5, 0.5\)"),
        (clipped, "clips the block"),
        (lambda space: grid(space, 3000), "past the limit"),
        (lambda space: space.add_circle((0, 0), 1, {"layer": "Arch"}), "holds layer arch: 1 circles"),
        (lambda space: space.add_circle((0, 0), 0.0005, STONE), 'the unit is "m", as its header says'),
    ],
)
def test_a_refusal_has_its_true_cause(tmp_path, draw, cause):
    with pytest.raises(springline.InputError, match=cause):
        drawn_by(draw, tmp_path)


@given(st.floats(0.0003, 0.01), st.floats(0.05, 0.5), st.integers(0, 99))
@settings(max_examples=15)
def test_closing_gaps_moves_an_outline_by_no_more_than_the_gap(tmp_path_factory, apart, radius, seed):
    angles = np.arange(0, 2 * math.pi, apart / radius)[:-1]
    radii = radius + np.random.default_rng(seed).uniform(-0.1, 0.1, len(angles)) * apart
    outline = Polygon(radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
    (block,) = drawn_by(
        lambda space: space.add_lwpolyline(outline.exterior.coords[:-1], close=True, dxfattribs=STONE),
        tmp_path_factory.mktemp("drawing"),
    ).blocks
    assert outline.hausdorff_distance(Polygon(block.outline)) <= 0.002


def test_a_line_for_the_river_bed_does_not_fix_a_pier(tmp_path):
    def draw(space):
        for left, right, bottom, top in ((-1, 0, 0, 3), (5, 6, 0, 3), (0, 5, -1, 0)):
            space.add_lwpolyline(
                [(left, bottom), (right, bottom), (right, top), (left, top)], close=True, dxfattribs=BANK
            )
        space.add_lwpolyline([(2, 0), (2, 3), (3, 3), (3, 0)], dxfattribs=STONE)
        space.add_line((0, 2), (5, 2), BANK)

    drawn = drawn_by(draw, tmp_path, layers={"bank": {"material": "stone", "fixed": True}})
    assert areas(drawn, "stone") == pytest.approx([3])
    assert "layer bank close 2 blocks with the sides of others" in " ".join(drawn.notes)


def test_two_rings_in_bond_are_not_one_ring():
    courses = [box(k + 0.5 * course, 0.2 * course, 1, 0.2) for course in (0, 1) for k in range(4)]
    blocks = [block(f"brick {k}", outline, role="voussoir") for k, outline in enumerate(courses)]
    with pytest.raises(springline.InputError, match="lies against a second ring"):
        build(small_bridge(spans=[], fill=None, blocks=blocks))
