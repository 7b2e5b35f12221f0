import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import Polygon

import springline
from builders import assembly, bare_arch, block, box, floor
from springline.bridge.build import build
from springline.model.condensation import condense


def built(blocks, **tables):
    return build(springline.load(assembly(blocks, [], **tables)))


@given(st.lists(st.floats(0.4, 1.5), min_size=3, max_size=9), st.booleans(), st.sampled_from([None, 0.2]))
def test_any_simple_polygon_is_filled_exactly(radii, clockwise, edge):
    angles = np.arange(len(radii)) * 2 * np.pi / len(radii) * (-1 if clockwise else 1)
    outline = np.column_stack([np.cos(angles), np.sin(angles)]) * np.array(radii)[:, None]
    model, polygon = built([block("star", outline, edge=edge)]).model, Polygon(outline)
    assert model.zone_area.min() > 0
    assert model.zone_area.sum() == pytest.approx(polygon.area)
    assert model.centroids[0] == pytest.approx(polygon.centroid.coords[0], abs=1e-7)
    rim = Polygon(model.points[model.rim.start])
    assert rim.exterior.is_ccw
    assert rim.symmetric_difference(polygon).area < 1e-7
    assert model.rim.face.max() + 1 == len(radii)


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ([block("bow", [[0, 0], [1, 1], [1, 0], [0, 1]])], r'"bow", which crosses itself at \(0.5, 0.5\)'),
        ([block("line", [[0, 0], [1, 1], [2, 2]])], '"line", which has no area'),
        ([block("a", box(0, 0, 1, 1)), block("b", box(0.9, 0, 1, 1))], '"b", which overlaps "a" by 0.1 m²'),
        ([block("a", box(0, 0, 1, 1)), block("A", box(2, 0, 1, 1))], '"A" is used twice'),
        ([block("vast", box(0, 0, 100, 100), edge=0.01)], "The limit is 1,000,000"),
    ],
)
def test_bad_blocks_are_refused_by_name(blocks, message):
    with pytest.raises(springline.InputError, match=message):
        built(blocks)


def test_only_a_sliver_gets_a_warning():
    blocks = [floor(), block("big", box(0, 0, 1, 1)), block("small", box(1, 0, 0.3, 0.3))]
    assert built(blocks).warnings == []
    (warning,) = built([*blocks, block("shim", box(0, 1, 1, 0.002))]).warnings
    assert 'block "shim" is a sliver' in warning


def test_the_presets():
    """Voussoirs have 10 × 4 or 16 × 8 cells of four zones. The fine fill is the paper's, with edges of 5 to 20 cm."""
    for preset, zones, edges in (("standard", 160, (0.08, 0.4)), ("fine", 512, (0.05, 0.2))):
        model = build(springline.load("prestwood", {"mesh.preset": preset})).model
        assert np.count_nonzero(model.zone_block == 1) == zones
        surface = np.diff(model.points[model.surface, 0])
        assert (surface.min(), surface.max()) == pytest.approx(edges, rel=0.1)
        assert len(model.cells) < 0.505 * len(model.zones)  # nearly every zone has a partner


@given(st.floats(0.05, 0.9), st.integers(2, 24))
def test_a_voussoir_that_has_lost_mortar_keeps_a_positive_mass_at_every_node_and_its_centroid(share, through):
    lost = [{"kind": "lost-mortar", "joints": [3, 4], "depth": 0.2 * share}]
    model = build(bare_arch(defects=lost, **{"mesh.through": through})).model
    shapes, condensed = condense(model, [3, 4, 5])
    for one in condensed:
        mesh, mass = model.blocks[one.block].mesh, shapes[one.shape].mass
        assert mass.min() > 0
        assert mass @ mesh.points[mesh.rim] / mass.sum() == pytest.approx(Polygon(mesh.outline).centroid.coords[0])


def test_condensing_keeps_mass_centroid_and_stiffness():
    model = built([block("b", box(0, 0, 0.4, 0.2), edge=0.05)], plane="stress").model
    (shape,), (condensed,) = condense(model, [0])
    points = model.points[model.blocks[0].mesh.rim]
    assert shape.mass.sum() == pytest.approx(2500 * 0.08)
    assert shape.mass @ points / shape.mass.sum() == pytest.approx([0.2, 0.1])
    x, y = condensed.axis
    stretched = (points @ [[x, -y], [y, x]] * [1e-3, -0.2e-3]).ravel()  # in uniaxial stress
    assert stretched @ shape.stiffness @ stretched == pytest.approx(1e9 * 1e-6 * 0.08)
