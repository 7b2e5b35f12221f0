import ezdxf
import numpy as np
import pytest
from shapely import Polygon, union_all

import springline
from builders import small_bridge
from drawings import LAYERS, draw_small_bridge
from springline.bridge.build import build


def intrados(structure):
    return np.array([joint.intrados for joint in structure.bridge.joints]).T


@pytest.mark.parametrize(
    ("span", "equation"),
    [
        ({"shape": "semicircular", "rise": None}, lambda x, y: np.hypot(x, y) - 1.5),
        ({"shape": "segmental", "rise": 0.75}, lambda x, y: np.hypot(x, y + 1.125) - 1.875),
        ({"shape": "elliptical", "rise": 1.0}, lambda x, y: np.hypot(x / 1.5, y) - 1),
        ({"shape": "parabolic", "rise": 1.0}, lambda x, y: 1 - (x / 1.5) ** 2 - y),
        ({"shape": "pointed", "rise": 1.5 * 3**0.5}, lambda x, y: np.hypot(abs(x) + 1.5, y) - 3),  # equilateral
        (
            {"shape": "three-centred", "rise": 1.0, "haunch_radius": 0.75},  # the 3-4-5 construction: R = 2
            lambda x, y: np.where(abs(x) > 1.2, np.hypot(abs(x) - 0.75, y) - 0.75, np.hypot(x, y + 1) - 2),
        ),
    ],
)
def test_shapes(span, equation):
    structure = build(small_bridge(**{f"spans.{key}": value for key, value in span.items()}))
    x, y = intrados(structure)
    assert np.abs(equation(x - 1.5, y)).max() < 1e-5
    assert np.delete(structure.bridge.joint_depths, 7) == pytest.approx(0.2)  # joint 7 may be a mitre


def test_a_ring_thickens_towards_the_springing():
    depths = build(small_bridge(**{"spans.springing_thickness": 0.4})).bridge.joint_depths
    assert depths[[0, 7, 14]] == pytest.approx([0.4, 0.2, 0.4])


def test_a_noisy_survey_in_any_order_and_datum_gives_the_arch(tmp_path):
    angles, random = np.linspace(-1, 1, 25) * np.arcsin(0.8), np.random.default_rng(0)
    points = 1.875 * np.column_stack([np.sin(angles), np.cos(angles)]) + [500, 30]
    points[1:-1] += random.normal(0, 0.002, (23, 2))
    np.savetxt(
        tmp_path / "survey.csv", random.permutation(points) * 1000, "%.0f", ";", header="x [mm];z [mm]", comments=""
    )
    span = {"shape": "surveyed", "survey": str(tmp_path / "survey.csv"), "span": None, "rise": None}
    x, y = intrados(build(small_bridge(**{f"spans.{key}": value for key, value in span.items()})))
    assert np.abs(np.hypot(x - 1.5, y + 1.125) - 1.875).max() < 0.01


@pytest.mark.parametrize("name", ["prestwood", "viaduct", "two-ring"])
def test_the_blocks_of_a_bridge_fit_with_no_overlap_or_gap(name):
    polygons = [Polygon(block.mesh.outline) for block in build(springline.load(name)).model.blocks]
    whole = union_all(polygons, grid_size=1e-9)
    assert whole.geom_type == "Polygon"
    assert whole.area == pytest.approx(sum(polygon.area for polygon in polygons))
    assert all(Polygon(hole).area > 1 or Polygon(hole).area < 1e-7 for hole in whole.interiors)  # only the openings


def test_layers_weigh_what_they_should():
    plain, layered = (
        build(
            small_bridge(**{"mesh.fill_near": 0.1, "mesh.fill_far": 0.1, "fill.layers": layers})
        ).model.node_mass.sum()
        for layers in ([], [{"material": "stone", "thickness": 0.25}])
    )
    assert layered - plain == pytest.approx((2300 - 1900) * 0.25 * 7.73, rel=0.1)  # the boundary follows the cells


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-16", "\r\n"), ("utf-8-sig", "  \n"), ("utf-8", "\r")])
def test_a_drawing_saved_again_by_a_text_editor_is_the_same(tmp_path, encoding, line_end):
    draw_small_bridge(first := tmp_path / "first.dxf")
    (again := tmp_path / "again.dxf").write_bytes(first.read_text().replace("\n", line_end).encode(encoding))
    drawn = (
        small_bridge(spans=[], fill=None, drawing={"file": str(file), "layers": LAYERS}) for file in (first, again)
    )
    assert np.array_equal(*(build(scenario).model.points for scenario in drawn))


@pytest.mark.parametrize("save", [{}, {"fmt": "bin"}])
def test_a_drawing_gives_the_same_bridge_as_its_dimensions(tmp_path, save):
    drawn = small_bridge(
        spans=[], fill=None, drawing={"file": draw_small_bridge(tmp_path / "b.dxf", **save), "layers": LAYERS}
    )
    structure, typed = build(drawn), build(small_bridge())
    assert intrados(structure) == pytest.approx(intrados(typed), abs=1e-3)
    assert structure.bridge.inward == pytest.approx(typed.bridge.inward, abs=0.01)
    assert structure.bridge.cover == pytest.approx(0.3, abs=1e-3)
    assert any("left out 1 polylines on layer title block" in warning for warning in structure.warnings)
    loads = [springline.capacity(s, [0.25], method="limit").cases[0].collapse_load for s in (drawn, small_bridge())]
    assert loads[0] == pytest.approx(loads[1], rel=0.02)
    if not save:
        peaks = [
            springline.sweep(s, [80], passes=1, frames="none").cases[0].peak_radial for s in (drawn, small_bridge())
        ]
        assert peaks[0] == pytest.approx(peaks[1], rel=0.2)  # their meshes differ


def test_a_drawing_that_cannot_be_used_says_why(tmp_path):
    def attempt(file):
        build(small_bridge(spans=[], fill=None, drawing={"file": str(file), "layers": LAYERS}))

    with pytest.raises(springline.InputError, match=r"drawing\.unit is missing"):
        attempt(draw_small_bridge(tmp_path / "a.dxf", units=0))
    with pytest.raises(springline.InputError, match="on layer ring that is open by"):
        attempt(draw_small_bridge(tmp_path / "b.dxf", slop=0.01))
    ezdxf.new(units=4).saveas(tmp_path / "c.dxf")
    with pytest.raises(springline.InputError, match="has no closed outline"):
        attempt(tmp_path / "c.dxf")
    (tmp_path / "d.dxf").write_bytes(b"AC1032\0\0not a DXF")
    with pytest.raises(springline.InputError, match="is a DWG file"):
        attempt(tmp_path / "d.dxf")


def test_a_pointed_arch_as_low_as_a_semicircle_has_no_mitre():
    keys = {"spans.shape": "pointed", "spans.span": 6, "spans.rise": 3, "spans.voussoirs": 10}
    assert build(springline.load("stone-arch", keys)).bridge.joint_depths == pytest.approx(0.6)
