"""How a bridge fails is told truly, in words, keys and refusals."""

import numpy as np
import pytest

import springline
from builders import BRIDGES, STONE, bare_arch, block, box, small_bridge, turned


def on_loose_abutments(friction, reach=1.2):
    """A drawn ring whose skewbacks only rest on the floor."""
    angles = np.linspace(-1, 1, 9) * np.arcsin(0.8)
    faces = [
        np.array([turned([0, radius], -angle) for angle in angles]) + np.array([3, -2.25]) for radius in (3.75, 4.1)
    ]
    inner, outer = (face.round(9) for face in faces)
    blocks = [block(f"v{k}", [inner[k], inner[k + 1], outer[k + 1], outer[k]], role="voussoir") for k in range(8)]
    skewback = np.array([inner[0], outer[0], [-reach, outer[0, 1]], [-reach, -0.2], [0, -0.2]])
    blocks += [block("left skewback", skewback), block("right skewback", [6, 0] + skewback * [-1, 1])]
    return {
        "blocks": [*blocks, block("floor", box(-5, -1, 16, 0.8), fixed=True)],
        "materials": {"stone": STONE},
        "joints": {"masonry": {"friction": friction, "stiffness": "10 GPa/m"}},
        "mesh": {"through": 2, "refine": False},
    }


def test_abutments_that_slide_are_named_by_both_methods():
    result = springline.capacity(on_loose_abutments(31), [0.5], method="limit,explicit", backend="cpu")
    for case, sentence in zip(result.cases, result.answer(), strict=False):
        assert (case.failure, case.sliding_joints) == ("sliding", [])
        assert all("floor" in seam.blocks for seam in case.sliding)
        assert "by sliding between" in sentence and 'skewback" and "floor"' in sentence
    assert any("Sliding governs" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["limit", "explicit"])
def test_a_bridge_that_slides_under_its_own_weight_is_not_told_to_be_thicker(method):
    with pytest.raises(springline.InputError, match=r'friction = 20 .* by sliding .*skewback" and "floor"'):
        springline.capacity(on_loose_abutments(20), [0.5], method=method, backend="cpu")


def test_a_foundation_that_sinks_into_clay_is_not_said_only_to_slide():
    clay = {"density": 1900, "young": "40 MPa", "poisson": 0.4, "friction": 0, "cohesion": "25 kPa"}
    ground = {"foundation": {"material": "stone", "width": 1.0, "depth": 0.6}, "materials.clay": clay}
    ground |= {"subsoil": {"material": "clay", "depth": 2.5}, "mesh.fill_far": 0.3}
    scenario = small_bridge(**ground | {"spans.thickness": 0.4, "spans.voussoirs": 8, "fill.cohesion": "60 kPa"})
    (case,) = springline.capacity(scenario, 0.3, backend="cpu").cases
    assert case.description.startswith("in the subsoil, which gives way")


def test_a_bridge_that_its_own_weight_crushes_is_told_so():
    with pytest.raises(springline.InputError, match=r"crushing = .* its own weight crushes it"):
        springline.capacity(springline.load("stone-arch", {"joints.masonry.crushing": "50 kPa"}), method="limit")


def test_a_hinge_that_turns_little_is_a_hinge():
    (case,) = springline.capacity(BRIDGES / "thick-haunches.toml", [0.25], method="limit").cases
    assert [hinge.side for hinge in case.hinges] == ["intrados", "extrados"] * 2
    assert min(hinge.rotation for hinge in case.hinges) < 0.05
    assert case.description == "with 4 hinges"


def test_a_pier_that_leans_has_a_hinge_of_its_own():
    (case,) = springline.capacity("viaduct", [0.5], method="limit").cases
    assert any(name.startswith("pier") for hinge in case.other_hinges for name in hinge.blocks)
    assert f"with {len(case.hinges) + len(case.other_hinges)} hinges" in case.description


def test_the_limit_method_with_crushing_answers_on_several_spans_and_rings():
    def load(name, position, strength):
        scenario = springline.load(name, {"joints.masonry.crushing": strength})
        return springline.capacity(scenario, [position], method="limit").collapse_loads[0]

    assert load("viaduct", 0.5, "5 MPa") == pytest.approx(300.3e3, rel=1e-3)  # by 600 cutting planes
    loads = [load("two-ring", 0.3, strength) for strength in ("2 MPa", "5 MPa", "100 GPa", None)]
    assert loads[0] < loads[1] < loads[2] == pytest.approx(loads[3], rel=1e-3)


def test_a_flat_arch_that_deflects_gets_a_warning_from_the_methods_that_keep_its_shape():
    flat = {"spans.span": 4.0, "spans.rise": 0.3, "spans.thickness": 0.07}
    result = springline.capacity(bare_arch(**flat), [0.3], method="limit,explicit", backend="cpu")
    rigid, deflecting = result.collapse_loads
    assert deflecting < 0.8 * rigid
    assert any("keeps the arch's shape" in warning for warning in result.warnings)
    assert "may give less" in springline.capacity(bare_arch(**flat), [0.3], method="limit").answer()[-1]
