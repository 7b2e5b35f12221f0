"""Collapse loads that refine their own mesh, against closed forms."""

import json
import math

import meshio
import pytest

import springline
from builders import bare_arch, small_bridge, static
from springline.bridge.build import build
from springline.bridge.coarseness import has_few_rows
from springline.loading.prepared import PreparedModel
from springline.railway import convergence
from springline.solver.failures import BlowUp

REFINED = {"mesh.refine": True}
STRIP = 0.4  # [m]
COHESION = 20e3  # [Pa]


def strip_on_the_fill(friction):
    """A stout arch under a nearly weightless fill, on a mesh that is far too coarse for the strip to sink into."""
    fill = {"density": 100, "young": "0.1 GPa", "poisson": 0.25, "friction": friction, "cohesion": f"{COHESION} Pa"}
    keys = {"spans.thickness": 0.4, "spans.voussoirs": 6, "fill.cover": 0.8, "fill.extent": 3.0}
    keys |= {"materials.gravel": fill, "load": {"shape": "uniform", "length": STRIP}}
    return small_bridge(**REFINED | keys)


def test_a_strip_sinks_into_clay_under_prandtls_load_and_the_report_shows_the_meshes(tmp_path):
    prandtl = (2 + math.pi) * COHESION * STRIP
    result = springline.capacity(strip_on_the_fill(0), -0.4, backend="cpu", out=tmp_path)
    (case,) = result.cases
    assert case.refinements[0].load > 1.1 * prandtl
    assert case.collapse_load == pytest.approx(prandtl, rel=0.05)
    assert 0.92 * prandtl < case.assessment_load <= prandtl
    assert (case.failure, case.settled, case.davis_strength) == ("fill", True, False)
    assert any("the fill under the load that gives way, and not the arch" in line for line in result.answer())

    (stored,) = json.loads((tmp_path / "results.json").read_text())["cases"]
    assert stored["assessment_load"] == pytest.approx(stored["last_equilibrium_load"] * (1 - stored["mesh_error"]))
    (film,) = result.films
    assert film.frames[-1].displacement.shape == result.structure.model.points.shape
    assert film.frames[0].surface_load.sum() == pytest.approx(case.last_equilibrium_load, rel=0.011)
    assert len(meshio.read(tmp_path / "frames/blocks-0001.vtu").points) == len(film.refined.model.points)
    zones = [one["zones"] for one in stored["refinements"]]
    assert len(zones) > 2 and zones == sorted(zones) and stored["refinements"][-1]["load"] == case.collapse_load
    assert all((tmp_path / name).exists() for name in ("refinement.png", "last-mesh.png", "refinement.csv"))


def test_a_fill_that_does_not_dilate_has_davis_strength():
    friction = math.atan(math.sin(math.radians(20)))
    of_surcharge = math.exp(math.pi * math.tan(friction)) * math.tan(math.pi / 4 + friction / 2) ** 2
    prandtl = COHESION * math.cos(math.radians(20)) * (of_surcharge - 1) / math.tan(friction) * STRIP
    result = springline.capacity(strip_on_the_fill(20), -0.4, backend="cpu")
    assert result.cases[0].collapse_load == pytest.approx(prandtl, rel=0.05)
    assert result.cases[0].davis_strength and any("Davis's reduced strength" in line for line in result.answer())


def test_zones_that_tear_before_they_have_moved_far_are_a_fall_of_the_fill(monkeypatch):
    """Only zones of about a centimetre blow up as they run away, so here these larger ones are made to."""
    scenario = springline.load(strip_on_the_fill(20), {"mesh.refine": False, "mesh.fill_near": 0.08})
    (usual,) = springline.capacity(scenario, -0.4, backend="cpu").cases
    has_collapsed = PreparedModel.has_collapsed

    def blows_up_first(prepared, state):
        if has_collapsed(prepared, state):
            raise BlowUp("the calculation blew up")

    monkeypatch.setattr(PreparedModel, "has_collapsed", blows_up_first)
    (torn,) = springline.capacity(scenario, -0.4, backend="cpu").cases
    assert (torn.failure, torn.collapse_load) == ("fill", pytest.approx(usual.collapse_load, rel=0.03))


def test_a_ring_gets_one_load_from_any_first_mesh_and_rows_that_cannot_govern_are_marked():
    coarse = springline.capacity(bare_arch(**REFINED), [0.25, 0.45], backend="cpu")
    (fine,) = springline.capacity(bare_arch(mesh={"preset": "fine"}), 0.25, backend="cpu").cases
    governing, other = coarse.cases
    assert governing.collapse_load == pytest.approx(fine.collapse_load, rel=0.03)
    assert governing.refinements[0].load > 1.03 * governing.collapse_load
    assert (other.mesh_error, other.refinements) == (None, [])
    assert coarse.tables()[0].rows[1][-1] == "not refined"


def test_a_ring_that_hardly_deflects_is_refined_to_the_load_of_rigid_blocks():
    stiff = {"materials.stone.young": "500 GPa", "joints.masonry.stiffness": "5000 GPa/m"}
    result = springline.capacity(bare_arch(**REFINED | stiff), 0.25, method="limit,explicit", backend="cpu")
    rigid, explicit = result.collapse_loads
    assert explicit == pytest.approx(rigid, rel=0.03)


def test_one_mesh_is_kept_if_it_is_asked_for_and_is_warned_of():
    result = springline.capacity(bare_arch(), 0.25, backend="cpu")
    (case,) = result.cases
    assert (case.mesh_error, case.assessment_load) == (None, case.last_equilibrium_load)
    assert any("mesh.refine = false" in warning for warning in result.warnings)


def test_a_load_that_has_not_settled_says_so(monkeypatch):
    monkeypatch.setattr(convergence, "MOST_ROUNDS", 1)
    result = springline.capacity(bare_arch(**REFINED), 0.25, backend="cpu")
    assert result.cases[0].settled is False
    assert any("has NOT settled" in line for line in result.answer())
    assert any("has not settled, and may be too high" in warning for warning in result.warnings)


def strength(width, **overrides):
    scenario = bare_arch(**REFINED | {"joints.masonry.crushing": "5 MPa", "shakedown.passes": 3} | overrides)
    (row,) = springline.assess(scenario, "SW/2", width=width, backend="cpu").strengths
    return row


def test_only_a_load_that_has_settled_makes_a_bridge_adequate(monkeypatch):
    one_mesh = strength(30, **{"mesh.refine": False})
    assert (one_mesh.verdict, one_mesh.mesh_error) == ("undecided", None) and one_mesh.utilisation < 0.6

    to_spare = strength(30)
    assert (to_spare.verdict, to_spare.settled) == ("adequate", True) and to_spare.mesh_error > 0.03

    just_enough = 1.01 * 30 * one_mesh.utilisation  # [m] by the first mesh
    close = strength(just_enough)
    assert close.verdict == "inadequate"

    monkeypatch.setattr(convergence, "MOST_ROUNDS", 1)
    unsettled = strength(30 * to_spare.utilisation / 0.97)
    assert (unsettled.verdict, unsettled.settled) == ("undecided", False) and unsettled.utilisation < 1


@pytest.mark.parametrize("separated", [False, True])
def test_too_few_cells_through_any_ring_are_found_and_no_preset_has_them(separated):
    rings = {"spans.rings": 3, "spans.separated": separated}
    assert has_few_rows(build(bare_arch(**rings | {"mesh.through": 6})))
    assert not has_few_rows(build(bare_arch(**rings | {"mesh": {}})))


def test_a_crossing_warns_of_a_mesh_that_is_too_coarse(small_sweep):
    for words in ("too few cells through it", "over twice as large as the standard mesh's"):
        assert any(words in warning for warning in small_sweep.warnings)


def test_only_a_crossing_whose_work_goes_into_yielding_is_sent_to_the_fine_mesh(small_sweep):
    heavy = springline.cross(small_bridge(), 80, 100e3, passes=1, backend="cpu")
    assert any("goes into yielding" in warning for warning in heavy.warnings)
    assert not any("goes into yielding" in warning for warning in small_sweep.warnings)


def test_a_foundation_on_soft_ground_settles_as_far_as_on_a_much_finer_mesh():
    def settlement(**sizes):
        ground = {"foundation": {"material": "stone", "width": 1.0, "depth": 0.6}, "mesh": {"through": 2} | sizes}
        ground |= {"subsoil": {"material": "clay", "depth": 2.5}, "stages": [static()]}
        ground["materials.clay"] = {"density": 50, "young": "40 MPa", "poisson": 0.4}
        (stage,) = springline.run(bare_arch(**ground | {"spans.thickness": 0.3}), backend="cpu").stages
        return stage.blocks["left support"].displacement[1]

    assert settlement() == pytest.approx(settlement(fill_near=0.02, fill_far=0.06), rel=0.03)


@pytest.mark.parametrize(("extent", "is_warned_of"), [(0.3, True), (3.0, False)])
def test_a_fill_that_is_too_short_for_the_mechanism_is_warned_of(extent, is_warned_of):
    scenario = small_bridge(**{"fill.extent": extent, "spans.rise": 1.4, "fill.cohesion": "5 kPa"})
    warnings = springline.capacity(scenario, 0.25, backend="cpu").warnings
    assert any("reaches the end of the fill" in warning for warning in warnings) == is_warned_of
