"""Crossings on a rail, whose answers must belong to the bridge and not to its model."""

import numpy as np
import pytest

import springline
from builders import small_bridge, train_file

ARCH = {
    "spans": [{"span": 7.0, "rise": 2.0, "thickness": 0.55, "voussoirs": 12, "material": "stone"}],
    "fill": {"material": "gravel", "cover": 0.7, "extent": 4.5},
    "track": {"ballast_density": 1800, "weight": "6 kN/m"},
    "damping": {"ratio": 0.03, "frequencies": [25], "part": "mass"},
    "mesh.fill_near": 0.2,
}


@pytest.fixture(scope="module")
def wagons(tmp_path_factory):
    axles = [(11.25 * wagon + x, 220) for wagon in range(3) for x in (0, 1.8, 6.45, 8.25)]
    return train_file(tmp_path_factory.mktemp("train"), axles, "wagons")


def swept(train, speeds="10:55:3", method="linear", **keys):
    options = {"train": train, "width": 3.4, "method": method, "frames": "none", "backend": "cpu"}
    return springline.sweep(small_bridge(**ARCH | keys), speeds, **options)


def highest(result):
    return max(case.deck_acceleration for case in result.cases)


@pytest.fixture(scope="module")
def usual(wagons):
    return swept(wagons)


@pytest.mark.parametrize(
    "keys",
    [
        {"track.sleeper_spacing": 0.55},
        {"track.sleeper_spacing": 0.7},
        {"mesh.fill_near": 0.1, "mesh.fill_far": 0.4, "mesh.through": 6},
        {"fill.extent": 20},
    ],
    ids=str,
)
def test_the_sleepers_the_mesh_and_the_extent_hardly_move_the_acceleration(wagons, usual, keys):
    other = swept(wagons, **keys)
    assert highest(other) == pytest.approx(highest(usual), rel=0.15)
    assert other.bending_frequencies == pytest.approx(usual.bending_frequencies, rel=0.05)


def test_both_methods_run_on_the_same_rail(wagons):
    """The train is too light to open a joint, and its first pass beds the fill in. Only one method has sprung axles."""
    light = {"sweep.loads": ["5 kN/m"], "sweep.passes": 2}
    (linear,) = swept(wagons, [50], **light).cases
    (explicit,) = swept(wagons, [50], "explicit", vehicle={"kind": "sprung"}, **light).cases
    assert explicit.deck_acceleration == pytest.approx(linear.deck_acceleration, rel=0.04)
    assert explicit.ring_acceleration == pytest.approx(linear.ring_acceleration, rel=0.04)
    assert explicit.static_peak_radial == pytest.approx(linear.static_peak_radial, rel=0.02)
    assert 0 < explicit.ring_acceleration < explicit.deck_acceleration


def test_a_lifted_sleeper_does_not_pull_on_the_fill():
    def least_load(track):
        (series,) = springline.cross(small_bridge(track=track), 60, passes=1, backend="cpu").films
        return min(frame.surface_load.min() for frame in series.frames)

    assert least_load({"weight": "30 kN/m"}) < least_load({}) == 0


def test_a_sweep_tells_of_the_rail_the_longer_fill_and_the_damping_that_the_ring_gets(usual):
    first = usual.bending_frequencies[0]
    said = " ".join(usual.assumptions)
    assert "3,038 cm⁴" in said and "lengthened to 12 m" in said  # four times the 2.97 m of fill at the heel
    assert f"{0.03 * 25 / first:.1%} at {first:.1f} Hz" in said  # mass damping falls as 1 / f


def test_n0_is_not_the_frequency_of_a_deep_fill():
    culvert = [small_bridge(**{"fill.cover": 3, "fill.extent": extent, "mesh.fill_near": 0.4}) for extent in (4, 12)]
    short, long = (springline.modes(scenario, backend="cpu") for scenario in culvert)
    assert long.frequencies[0] < 0.85 * short.frequencies[0]
    assert long.code_factors.frequency == pytest.approx(short.code_factors.frequency, rel=0.08)
    assert long.code_factors.frequency > 1.5 * long.frequencies[0]


def test_the_cover_for_phi_reaches_the_top_of_the_sleepers_and_the_length_can_be_given():
    keys = {"fill.cover": 1.5, "track": {"ballast_depth": 0.4}, "assessment.determinant_length": 12}
    code = springline.modes(small_bridge(**keys), backend="cpu").code_factors
    assert code.phi3 == pytest.approx(2.16 / (np.sqrt(12) - 0.2) + 0.73 - (1.5 + 0.4 + 0.22 - 1) / 10)
