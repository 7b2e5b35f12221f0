"""Impacts, pulses and shaking, against the mechanics of rigid bodies and of columns."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import springline
from builders import STONE, G, assembly, bare_arch, block, box, dynamic, floor, run, static
from springline.solver.common.signals import Signal

MASS_PART = {"ratio": 0.05, "frequencies": [10], "part": "mass"}
BASE = {"block": "b", "along": [[0, 0], [1, 0]]}


def record(folder, heading, rows):
    (folder / "record.csv").write_text(f"time (s),{heading}\n" + "".join(f"{time},{value}\n" for time, value in rows))
    return str(folder / "record.csv")


def thrown(velocity, duration, **keys):
    return dynamic(duration, velocities=[{"block": "b", "velocity": velocity}], **keys)


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"dynamics": {"friction_lag": "0.2 ms"}},
        {"damping": {"ratio": 0.3, "frequencies": [1e3], "part": "stiffness"}},
    ],
    ids=str,
)
def test_a_slab_that_slides_as_it_lands_gets_all_the_friction_of_its_impulse(tables):
    slab = block("b", box(0, 2e-4, 0.6, 0.15))
    (landed,) = run([floor(), slab], [thrown([2, -0.3], 0.01, gravity=[0, 0])], **tables)
    along, up = landed.blocks["b"].velocity
    assert (2 - along) / (up + 0.3) == pytest.approx(np.tan(np.radians(30)), rel=0.01)
    assert "damping" in tables or up > 0.27  # the damping of squeal leaves an impact elastic


def slip_of_a_rigid_block(times, accelerations, slope, friction):
    """Newmark's sliding block [m]."""
    slip, speed, step = 0.0, 0.0, 5e-5
    for ground in np.interp(np.arange(0, times[-1], step), times, accelerations):
        speed += (G * np.sin(slope) - ground) * step
        speed = np.sign(speed) * max(abs(speed) - np.tan(friction) * G * np.cos(slope) * step, 0)
        slip += speed * step
    return slip


@pytest.mark.parametrize(("friction", "height", "young"), [(25, 0.2, "1 GPa"), (31, 0.3, "10 GPa")])
def test_an_undamped_block_on_a_shaken_slope_slips_as_a_rigid_one(friction, height, young, tmp_path):
    times, slope = np.arange(17) / 16, np.radians(15)
    shaking = 0.4 * G * np.sin(4 * np.pi * times) * (times <= 0.5)
    shake = {"record": record(tmp_path, "acceleration (m/s2)", zip(times, shaking.round(9), strict=True))}
    stages = [static(gravity=[G * np.sin(slope), -G * np.cos(slope)]), dynamic(1, shake=shake)]
    blocks = [floor(), block("b", box(0, 0, 0.8, height))]
    shaken = run(blocks, stages, STONE | {"young": young}, {"friction": friction})[1].blocks["b"]
    expected = slip_of_a_rigid_block(times, shaking, slope, np.radians(friction))
    assert shaken.displacement[0] == pytest.approx(expected, rel=0.03)
    assert shaken.velocity[0] == pytest.approx(0, abs=1e-3)
    plain = assembly(blocks, stages, STONE | {"young": young}, {"friction": friction}, dynamics={"damp_squeal": False})
    squealing = springline.run(plain, backend="cpu")
    assert squealing.stages[1].blocks["b"].displacement[0] > 1.3 * expected
    assert any("hop and slide too far" in warning for warning in squealing.warnings)


@pytest.mark.parametrize("ratio", [0.2, 0.5])
def test_a_damped_joint_lets_go_when_its_spring_and_dashpot_together_reach_zero(ratio):
    frequency = np.sqrt(0.05e9 / (2500 * 0.25)) / (2 * np.pi)
    damping = {"ratio": ratio, "frequencies": [frequency], "part": "stiffness"}
    blocks, stages = (
        [floor(), block("b", box(0, 1e-3, 0.5, 0.25), edge=0.25)],
        [thrown([0, -0.5], 0.03, gravity=[0, 0])],
    )
    stiff = STONE | {"young": "5 GPa", "poisson": 0}
    (bounced,) = run(blocks, stages, stiff, {"stiffness": "0.05 GPa/m"}, damping=damping)
    restitution = np.exp(-2 * ratio * np.arccos(ratio) / np.sqrt(1 - ratio**2))
    assert bounced.blocks["b"].velocity[1] == pytest.approx(0.5 * restitution, rel=0.01)
    assert bounced.energy_error < 0.001


@pytest.mark.parametrize("damping", [MASS_PART, {"ratio": 0.05, "frequencies": [10, 200]}], ids=["mass", "both"])
def test_damping_does_not_hold_up_a_pillar_that_topples(damping, tmp_path):
    pulse = [(0, 0.5 * G), (0.3, 0.5 * G), (0.3, 0)]
    stages = [static(), dynamic(1.0, shake={"record": record(tmp_path, "acceleration (m/s2)", pulse)})]
    blocks = [floor(), block("b", box(0, 0, 0.4, 2), edge=0.2), block("tower", box(9, 0, 2, 9), edge=1)]
    held = [{"block": "tower", "along": [[9, 0], [11, 0]]}]  # it sways far more slowly, and weighs far more
    toppled = run(blocks, stages, joint={"friction": 40}, damping=damping, supports=held)[1]
    slenderness, square = np.arctan(0.2), 0.75 * G / np.hypot(0.2, 1)

    def rocking(time, state):
        lean = slenderness - state[0]
        return state[1], square * (0.5 * (time < 0.3) * np.cos(lean) - np.sin(lean))

    expected = solve_ivp(rocking, (0, 1), (0, 0), max_step=1e-3).y[0, -1]
    assert toppled.blocks["b"].rotation == pytest.approx(np.degrees(expected), rel=0.04)


def test_damping_does_not_drag_on_a_block_that_falls_or_slides():
    (fallen,) = run([floor(), block("b", box(0, 5, 0.4, 0.2))], [dynamic(0.5)], damping=MASS_PART)
    assert fallen.blocks["b"].velocity[1] == pytest.approx(-0.5 * G, rel=1e-3)
    slid = run([floor(), block("b", box(0, 0, 0.6, 0.1))], [static(), thrown([2, 0], 0.5)], damping=MASS_PART)[1]
    assert slid.blocks["b"].displacement[0] == pytest.approx(2**2 / (2 * G * np.tan(np.radians(30))), rel=0.01)


@pytest.mark.parametrize(
    "load",
    [{}, {"gravity": [0, 0], "forces": [{"block": "b", "force": [0, "-9 kN/m"], "at": [0.1, 2]}]}],
    ids=["weight", "force"],
)
def test_a_column_gets_its_damping_whatever_loads_it_and_whatever_falls_beside_it(load):
    frequency = np.sqrt(1e9 / 2500) / 8
    tables = {"supports": [BASE], "gauges": [{"name": "g", "block": "b"}]}
    blocks = [block("b", box(0, 0, 0.2, 2), edge=0.2), block("stone", box(1, 0, 1, 1), edge=1)]
    damping = {"ratio": 0.02, "frequencies": [frequency], "part": "mass"}
    (stage,) = run(blocks, [dynamic(12 / frequency, **load)], STONE | {"poisson": 0}, damping=damping, **tables)
    cycles = (np.linspace(first, first + 2, 200) / frequency for first in (1, 8))
    early, late = (np.std(np.interp(times, stage.time, stage.histories["g"][:, 1])) for times in cycles)
    assert np.log(early / late) / (2 * np.pi * 7) == pytest.approx(0.02, rel=0.05)


def test_damping_does_not_save_a_bare_arch():
    (static_collapse,) = springline.capacity(bare_arch(), at=0.25, backend="cpu").cases
    for damping in (None, MASS_PART | {"frequencies": [30]}):
        crossed = springline.cross(
            bare_arch(damping=damping), 3, 1.8 * static_collapse.collapse_load, passes=1, backend="cpu"
        )
        assert crossed.cases[0].status == "collapsed"


@pytest.mark.parametrize(("duration", "width"), [(0.2, 1e-3), (0.2, 1e-6), (60, 1e-3)])
def test_a_pulse_keeps_its_impulse_however_short_it_is(duration, width, tmp_path):
    blow = record(tmp_path, "factor", [(0.01, 0), (0.01 + width / 2, 1), (0.01 + width, 0)])
    force = {"block": "b", "force": [f"{100 / width} N/m", "0 N/m"], "record": blow}
    stages = [dynamic(duration, gravity=[0, 0], forces=[force])]
    (struck,) = run([block("b", box(0, 0, 1, 1), edge=1)], stages, STONE | {"young": "100 MPa"})
    assert struck.blocks["b"].velocity[0] == pytest.approx(50 / 2500, rel=1e-6)


@given(st.lists(st.tuples(st.sampled_from([0, 1e-6, 0.3]), st.floats(-9, 9)), min_size=2), st.integers(2, 50))
def test_the_means_of_a_signal_add_up_to_its_impulse(rows, count):
    gaps, factors = np.transpose(rows)
    times = np.cumsum(gaps)
    bounds = np.linspace(-1, times[-1] + 1, count)
    means = Signal(np.zeros(0), times, factors).means_between(bounds)
    assert means @ np.diff(bounds) == pytest.approx(gaps[1:] @ (factors[1:] + factors[:-1]) / 2, abs=1e-9)


@pytest.mark.parametrize("ramp", [0, 0.1])
def test_a_viscous_base_carries_weight_that_comes_on_in_a_dynamic_stage(ramp):
    """The lone block has no joints."""
    column = assembly([block("b", box(0, 0, 1, 2))], [dynamic(0.5, ramp=ramp)], STONE | {"poisson": 0})
    del column["joints"]
    result = springline.run(column | {"supports": [BASE | {"viscous": True}]}, backend="cpu")
    assert result.stages[0].blocks["b"].displacement[1] == pytest.approx(-2500 * G * 4 / 3e9, rel=0.03)
    assert not result.warnings


def test_a_viscous_base_that_gives_way_under_a_lasting_load_is_told_of():
    stages = [static(), dynamic(0.2, forces=[{"block": "b", "force": ["0 kN/m", "-20 kN/m"]}])]
    column = assembly([block("b", box(0, 0, 1, 2))], stages, supports=[BASE | {"viscous": True}])
    assert "the viscous supports move by" in " ".join(springline.run(column, backend="cpu").warnings)


def test_a_gauge_reads_where_it_was_put_or_is_refused():
    def read(at):
        tables = {"supports": [BASE], "gauges": [{"name": "g", "block": "b", "at": at}]}
        pressed = static(gravity=[0, 0], pressures=[{"block": "b", "along": [[0, 4], [1, 4]], "pressure": "1 MPa"}])
        return run([block("b", box(0, 0, 1, 4), edge=1)], [pressed], STONE | {"poisson": 0}, **tables)[0].gauges["g"][1]

    assert [read([0.3, 0.4]), read([-0.001, 2.7])] == pytest.approx([-0.4e-3, -2.7e-3], rel=0.005)
    with pytest.raises(springline.InputError, match='m outside "b"'):
        read([500, 2000])
