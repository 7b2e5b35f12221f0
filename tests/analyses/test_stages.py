import numpy as np
import pytest

import springline
from builders import STONE, G, assembly, bare_arch, block, box, dynamic, floor, run, static
from springline.bridge.build import build


def test_a_shaken_base_makes_a_block_slide_as_newmark_says(tmp_path):
    """A pulse of 0.6 g for 0.2 s under a block with μ = 0.3: it slides (A − μ) g t² A / 2μ."""
    (tmp_path / "pulse.csv").write_text("time (s);acceleration (g)\n0;0,6\n0,2;0,6\n0,2001;0\n")
    stages = [static(), dynamic(0.5, shake={"record": str(tmp_path / "pulse.csv")})]
    damping = {"ratio": 0.02, "frequencies": [2000], "part": "stiffness"}
    _, shaken = run(
        [floor(), block("b", box(0, 0, 0.5, 0.1))],
        stages,
        joint={"friction": np.degrees(np.arctan(0.3))},
        damping=damping,
    )
    assert shaken.blocks["b"].displacement[0] == pytest.approx(-0.3 * G * 0.04 * 0.6 / 0.6, rel=0.01)


def test_a_block_falls_freely_once_its_prop_is_removed_and_counts_its_turns():
    blocks = [floor(), block("prop", box(0, 0, 0.2, 3)), block("b", box(0, 3, 0.2, 0.2))]
    stages = [static(), dynamic(0.5, remove=["PROP"], velocities=[{"block": "b", "spin": 1000}])]
    stood, fell = run(blocks, stages)
    assert stood.blocks["b"].displacement[1] == pytest.approx(0, abs=2e-4)
    assert fell.blocks["b"].displacement[1] == pytest.approx(-G * 0.125, rel=1e-3)
    assert fell.blocks["b"].rotation == pytest.approx(500, rel=1e-3)
    assert "prop" not in fell.blocks


def test_loads_stay_until_they_are_given_again():
    push = [{"block": "b", "at": [0, 0.05], "force": ["0.2 kN/m", "-1 kN/m"]}]
    stages = [static(forces=push), static(gravity=[0, -2 * G]), static(forces=[])]
    forces = [stage.blocks["floor"].contact_force for stage in run([floor(), block("b", box(0, 0, 1, 0.2))], stages)]
    weight = 500 * G
    assert np.array(forces) == pytest.approx(
        np.array([[200, -weight - 1e3], [200, -2 * weight - 1e3], [0, -2 * weight]]), abs=0.5
    )


def test_a_spreading_arch_goes_to_its_least_thrust():
    """Heyman: a semicircle with hinges at the crown's extrados and the haunches' intrados. The least thrust is the
    largest that any such pair of hinges needs."""
    inner, outer = 1.0, 1.2
    spans = [{"shape": "semicircular", "span": 2, "thickness": 0.2, "voussoirs": 18, "material": "stone"}]
    stages = [static(), static(move=[{"block": "right support", "by": [0.001, 0]}])]
    _, spread = run([], stages, STONE | {"young": "50 GPa"}, spans=spans, joint={"friction": 45}, mesh={"through": 2})
    angle = np.radians(np.arange(10, 91, 10))
    weight = 2500 * G * angle * (outer**2 - inner**2) / 2
    moment = weight * inner * np.sin(angle) - 2500 * G * (outer**3 - inner**3) / 3 * (1 - np.cos(angle))
    assert spread.status == "equilibrium"
    assert spread.blocks["right support"].contact_force[0] == pytest.approx(
        (moment / (outer - inner * np.cos(angle))).max(), rel=0.02
    )


def test_a_block_that_settles_across_a_gap_has_not_collapsed():
    (stage,) = run([floor(), block("b", box(0, 0.1, 1, 0.3), edge=0.05)], [static()])
    assert (stage.status, stage.blocks["b"].displacement[1]) == ("equilibrium", pytest.approx(-0.1, abs=1e-5))


def test_a_static_stage_reports_collapse():
    (stage,) = run([floor(), block("b", box(3.8, 0, 1, 0.3))], [static()])
    assert stage.status == "collapsed"


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ([], "nothing to run"),
        ([{"kind": "dynamic"}], "needs a duration"),
        ([static(), static(remove=["nobody"])], r'stages\.2\.remove\.1 = "nobody" is not a block'),
        ([static(forces=[{"block": "floor", "force": [0, "1 kN/m"]}])], "is held"),
        ([static(pressures=[{"block": "b", "along": [[5, 5], [6, 5]], "pressure": "1 kPa"}])], "covers no edge"),
    ],
)
def test_a_stage_that_cannot_be_done(stages, message):
    with pytest.raises(springline.InputError, match=message):
        springline.run(assembly([floor(), block("b", box(0, 0, 1, 1))], stages), backend="cpu")


def semicircle(scale, friction=35):
    span = {"shape": "semicircular", "span": 6 * scale, "thickness": 0.6 * scale, "voussoirs": 8, "material": "stone"}
    joints = {"masonry": {"friction": friction, "stiffness": "20 GPa/m"}}
    return {"spans": [span], "materials": {"stone": STONE}, "joints": joints, "mesh": {"through": 1, "along": 1}}


@pytest.mark.parametrize("scale", [0.05, 1, 4])
def test_a_support_that_spreads_carries_the_ring_with_it_at_any_scale(scale):
    """Thrust over weight is 0.33 and friction 0.70. Gravity comes on in the same stage."""
    stages = [static(move=[{"block": "right support", "by": [0.1 * scale, 0]}])]
    (spread,) = springline.run(semicircle(scale) | {"stages": stages}, backend="cpu").stages
    assert spread.status == "equilibrium"
    assert spread.blocks["voussoir 8"].displacement[0] == pytest.approx(0.1 * scale, rel=0.02)
    assert abs(spread.blocks["voussoir 1"].displacement[0]) < 0.002 * scale


def test_a_moved_support_of_a_defect_carries_the_ring_too():
    moved = {"defects": [{"kind": "movement", "support": "right support", "by": [0.1, 0]}]}
    result = springline.capacity(semicircle(1) | moved, [0.5], backend="cpu")
    model, standing = result.structure.model, result.films[0].frames[0]
    assert model.block_mean(standing.displacement)[8, 0] == pytest.approx(0.1, rel=0.02)


def test_stages_have_fewer_cells_in_a_ring_and_say_so_where_it_is_loaded():
    stages = [static(forces=[{"block": "voussoir 4", "force": [0, "-0.1 kN/m"]}])]
    result = springline.run(bare_arch(mesh={}, stages=stages), backend="cpu")
    assert result.structure.model.zone_count < build(bare_arch(mesh={})).model.zone_count / 3
    assert any("hinges are too stiff" in warning for warning in result.warnings)


def test_a_floor_carries_a_block_on_little_friction_but_not_past_a_stop():
    stop = block("stop", box(1.05, 0.01, 0.2, 0.2), fixed=True)
    stages = [static(), *[static(move=[{"block": "floor", "by": [0.04, 0]}])] * 2]
    _, free, stopped = run([floor(), block("b", box(0, 0, 1, 0.2)), stop], stages, joint={"friction": 3})
    assert free.blocks["b"].displacement[0] == pytest.approx(0.04, rel=0.002)
    assert stopped.blocks["b"].displacement[0] == pytest.approx(0.05, rel=0.002)
