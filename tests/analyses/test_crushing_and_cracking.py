"""Masonry that crushes, and mortar that cracks."""

import meshio
import numpy as np
import pytest

import springline
from builders import STONE, bare_arch, block, box, dynamic, floor, run, small_bridge, static

WEIGHTLESS = [0, 0]
MORTAR = {"tension": "200 kPa", "cohesion": "300 kPa", "fracture_energy": "20 J/m2"}


def flat_arch(**overrides):
    scenario = {
        "spans": [{"span": 4, "rise": 0.6, "thickness": 0.3, "voussoirs": 12, "material": "brick"}],
        "materials": {"brick": {"density": 2100, "young": "3 GPa", "poisson": 0.2}},
        "joints": {"masonry": {"friction": 40, "stiffness": "30 GPa/m"}},
        "mesh": {"along": 1},
        "load": {"shape": "uniform", "length": 0.3},
    }
    return springline.load(scenario, overrides)


def test_a_weak_flat_arch_crushes_near_its_limit_load(tmp_path):
    weak = flat_arch(**{"joints.masonry.crushing": "1 MPa"})
    result = springline.capacity(weak, 0.25, method="limit,explicit", backend="cpu", out=tmp_path)
    limit, explicit = result.cases
    assert 0.85 <= explicit.collapse_load / limit.collapse_load <= 1.03
    assert (limit.failure, explicit.failure) == ("crushing", "crushing")
    assert explicit.crushing and "cannot crush" not in " ".join(result.answer())
    (last,) = sorted(tmp_path.glob("frames/*explicit*/contacts-*.vtu"))[-1:]
    contacts = meshio.read(last).point_data
    assert contacts["crushing"].max() > 0 and np.abs(contacts["normal_stress"]).max() <= 1e6 * (1 + 1e-6)


def test_the_answer_itself_says_that_it_needs_strong_masonry():
    result = springline.capacity(flat_arch(), 0.25, method="limit")
    (sentence,) = (line for line in result.answer() if line.startswith("The assessment capacity"))
    assert "only if the masonry cannot crush" in sentence


def test_crushing_stays_on_unloading_and_its_work_is_accounted_for():
    """The floor is pushed 20 mm into a block, which is far more than an overlap may be, and drawn back."""
    supports = [{"block": "b", "along": [[0, 0.05], [1, 0.05]]}]
    stages = [dynamic(0.2, gravity=WEIGHTLESS, move=[{"block": "floor", "by": [0, y]}]) for y in (0.02, -0.001)]
    blocks = [floor(), block("b", box(0, 0, 1, 0.05), edge=0.05)]
    pushed, drawn = run(blocks, stages, STONE | {"poisson": 0}, {"crushing": "1 MPa"}, supports=supports)
    elastic = 1e6 * (1 / 20e9 + 0.05 / 1e9)
    assert pushed.blocks["b"].contact_force[1] == pytest.approx(1e6, rel=0.01)
    assert pushed.energy["crushing"] == pytest.approx(1e6 * (0.02 - elastic), rel=0.01)
    assert pushed.energy_error < 0.01
    assert drawn.blocks["b"].contact_force[1] == 0


def test_a_crushed_joint_slides_at_the_capped_pressure():
    supports = [{"block": "b", "along": [[0, 0.05], [1, 0.05]]}]
    stages = [dynamic(0.1, gravity=WEIGHTLESS, move=[{"block": "floor", "by": [0.004, 0.002]}])]
    blocks = [floor(), block("b", box(0, 0, 1, 0.05), edge=0.05)]
    (stage,) = run(blocks, stages, STONE | {"poisson": 0}, {"crushing": "1 MPa"}, supports=supports)
    assert stage.blocks["b"].contact_force == pytest.approx([1e6 * np.tan(np.radians(30)), 1e6], rel=0.03)


def test_a_half_open_crack_carries_half_of_its_tension():
    """Softening is linear, to nothing at 2 G / f = 0.2 mm."""
    supports = [{"block": "b", "along": [[0, 0.1], [1, 0.1]]}]
    first, stretch = 2e5 / 20e9, 1e5 * 0.1 / 1e9
    stages = [static(gravity=WEIGHTLESS, move=[{"block": "floor", "by": [0, -(first + 2e-4) / 2 - stretch]}])]
    (stage,) = run([floor(), block("b", box(0, 0, 1, 0.1))], stages, STONE | {"poisson": 0}, MORTAR, supports=supports)
    assert stage.blocks["b"].contact_force[1] == pytest.approx(-1e5, rel=0.01)


def test_bonded_rings_part_under_load():
    def capacity(bond):
        rings = {"spans.rings": 2, "spans.separated": True, "joints.rings": {"friction": 20} | bond}
        return springline.capacity(bare_arch(**rings), 0.3, backend="cpu").cases[0]

    dry = capacity({})
    weak = capacity({"tension": "5 kPa", "cohesion": "8 kPa", "fracture_energy": "0.5 J/m2"})
    strong = capacity(MORTAR)
    assert dry.collapse_load < weak.collapse_load < strong.collapse_load
    assert dry.ring_separation is None and weak.ring_separation > strong.ring_separation


def test_a_crossing_that_crushes_closes_its_account_and_says_so():
    result = springline.cross(small_bridge(**{"joints.masonry.crushing": "0.4 MPa"}), 60, passes=1, backend="cpu")
    (case,) = result.cases
    assert case.energy["crushing"] > 0 and case.energy_error < 0.01
    assert any("crushes at the faces" in line for line in result.answer())


@pytest.mark.parametrize(
    ("joint", "message"),
    [
        ({"tension": "3 MPa", "cohesion": "3 MPa", "crushing": "2 MPa"}, "not below its crushing strength"),
        ({"fracture_energy": "0.02 N/mm"}, "no bond to break"),
        (MORTAR | {"cohesion": "10 kPa"}, "shear before it could crack"),
        (MORTAR | {"fracture_energy": "0.02 J/m2"}, "that its springs hold"),
        ({"cohesion": "1 MPa", "shear_fracture_energy": "20 J/m2"}, "Give both"),
    ],
)
def test_strengths_that_make_no_sense_together_are_refused(joint, message):
    with pytest.raises(springline.InputError, match=message):
        bare_arch(**{f"joints.masonry.{key}": value for key, value in joint.items()})


def test_masonry_that_crushes_under_its_own_weight_is_refused():
    for method in ("limit", "explicit"):
        with pytest.raises(springline.InputError, match=r"joints\.masonry\.crushing"):
            springline.capacity(flat_arch(**{"joints.masonry.crushing": "50 kPa"}), 0.25, method=method, backend="cpu")


def over_the_limit_load(depth, strength, **overrides):
    """The explicit load of an arch whose joints are raked out to this depth."""
    raked = [{"kind": "lost-mortar", "joints": list(range(13)) if strength else [7, 8, 9], "depth": depth}]
    scenario = flat_arch(defects=raked, **{"joints.masonry.crushing": strength, "spans.rise": 1.1} | overrides)
    limit, explicit = springline.capacity(scenario, 0.25, method="limit,explicit", backend="cpu").cases
    return explicit.collapse_load / limit.collapse_load


def test_an_arch_is_not_rated_on_the_closing_of_its_lost_mortar():
    assert 0.85 <= over_the_limit_load(0.1, "2 MPa") <= 1.03
    # On the 60 mm that are left, the ring deflects far. Only a stiff one comes near the load of rigid blocks.
    stiff = {"materials.brick.young": "100 GPa", "joints.masonry.stiffness": "1000 GPa/m"}
    assert over_the_limit_load(0.24, None) < 0.85 <= over_the_limit_load(0.24, None, **stiff) <= 1.03
