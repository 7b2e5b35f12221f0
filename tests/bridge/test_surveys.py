"""An arch surveyed in any direction, datum and quality reads back as itself."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import LineString, distance, points

import springline
from builders import small_bridge
from springline.bridge.build import build
from springline.bridge.survey import smoothing
from springline.bridge.survey.fit import fitted_survey


def segmental(share):
    angle = (2 * share - 1) * math.asin(0.8)
    return np.column_stack([3 + 3.75 * np.sin(angle), 3.75 * np.cos(angle) - 2.25])


def elliptical(share, rise=1.5):
    return np.column_stack([3 - 3 * np.cos(math.pi * share), rise * np.sin(math.pi * share)])


def pointed(share):
    angle = (1 - np.abs(2 * share - 1)) * math.acos(0.25)
    return np.column_stack([3 + np.sign(share - 0.5) * (4 * np.cos(angle) - 1), 4 * np.sin(angle)])


def sagged(share):
    return segmental(share) - np.outer(0.05 * np.sin(2 * math.pi * share), [0, 1])


SHAPES = [segmental, elliptical, lambda share: elliptical(share, 3), pointed, sagged]


def surveyed(file):
    return small_bridge(
        spans=[{"shape": "surveyed", "survey": str(file), "thickness": 0.3, "voussoirs": 20, "material": "stone"}]
    )


def fitted(folder, rows, header="x,z", separator=","):
    np.savetxt(file := folder / "survey.csv", rows, "%.4f", separator, header=header, comments="")
    scenario = surveyed(file)
    return fitted_survey(scenario, str(file)), scenario.source.warnings


def furthest_from(shape, survey):
    true = shape(np.linspace(0, 1, 2001))
    curve = survey.curve + (true[0] + true[-1] - survey.curve[-1]) / 2
    return distance(points(curve[::20]), LineString(true)).max()


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=6)
@given(st.floats(-85, 85), st.floats(-6e6, 6e6), st.sampled_from([21, 61]), st.integers(0, 99))
def test_exact_points_in_any_direction_and_datum_give_the_arch(tmp_path_factory, shape, bearing, datum, count, seed):
    along, height = np.random.default_rng(seed).permutation(shape(np.linspace(0, 1, count))).T
    plan = np.outer(along, [math.cos(math.radians(bearing)), math.sin(math.radians(bearing))]) + np.array([datum, 4e5])
    survey, warnings = fitted(tmp_path_factory.mktemp("survey"), np.column_stack([plan, height + 50]), "X,Y,Z")
    assert furthest_from(shape, survey) < 0.004
    assert warnings == []


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_scan_with_a_cable_in_it_gives_the_arch(tmp_path, shape, seed):
    random = np.random.default_rng(seed)
    cable = shape(np.full(150, 0.3)) - [0, 0.25]
    section = np.vstack([shape(random.uniform(0, 1, 3000)), cable]) + random.normal(0, 0.01, (3150, 2))
    across = random.uniform(-0.1, 0.1, 3150)
    survey, warnings = fitted(tmp_path, np.column_stack([across, section]), "//X Y Z", " ")
    assert furthest_from(shape, survey) < 0.03  # the ends are those of the furthest points
    assert set(range(3002, 3152)) <= set(survey.lines[survey.is_outlier]) and survey.is_outlier.sum() < 160
    assert len(warnings) == 1


@pytest.mark.parametrize("seed", range(10))
def test_scatter_does_not_tilt_the_joints(tmp_path, seed):
    rows = segmental(np.linspace(0, 1, 25)) + np.random.default_rng(seed).normal(0, 0.02, (25, 2))
    survey, warnings = fitted(tmp_path, rows)
    assert np.degrees(np.abs(survey.slope - np.linspace(1, -1, len(survey.slope)) * math.asin(0.8))).max() < 5
    assert not survey.is_outlier.any() and "scatter by" in warnings[0]


@settings(max_examples=30)
@given(
    st.sets(st.sampled_from(range(1, 24, 2)), min_size=1, max_size=3), st.sampled_from([-40, -0.25, -0.1, 0.15, 0.6])
)
def test_stray_points_are_named(tmp_path_factory, strays, by):
    rows = segmental(np.linspace(0, 1, 25)) + np.random.default_rng(0).normal(0, 0.002, (25, 2))
    rows[list(strays), 1] += by
    survey, (warning,) = fitted(tmp_path_factory.mktemp("survey"), rows)
    assert all(f"line {row + 2} (" in warning for row in strays) and survey.is_outlier.sum() == len(strays)
    assert furthest_from(segmental, survey) < 0.006


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Point,Easting,Northing,Level", "nxyz"),
        ("Z,X,Y", "zxy"),
        ("", "xyz"),
        ("", "nxyz"),
        ("", "nxz"),
        ("X,Y,Z", "xzy"),
    ],
)
def test_the_columns_are_found(tmp_path, header, columns):
    x, z = segmental(np.linspace(0, 1, 15)).T
    named = (
        {"n": range(101, 116), "x": 0.6 * x + 0.5, "y": 0.8 * x, "z": z}
        if "y" in columns
        else {"n": range(15), "x": x, "z": z}
    )
    rows = [",".join(f"{named[name][k]:.6g}" for name in columns) for k in range(15)]
    (file := tmp_path / "survey.txt").write_text("\n".join([header, *rows]))
    assert furthest_from(segmental, fitted_survey(surveyed(file), str(file))) < 0.002


ARC = segmental(np.linspace(0, 1, 30))


@pytest.mark.parametrize(
    ("rows", "header", "cause"),
    [
        (ARC * [1, -1], "x,z", "is not an arch"),
        (ARC * [1, 0], "x,z", "is not an arch"),
        (ARC[:12], "x,z", "is not an arch"),
        (np.vstack([ARC, ARC + np.array([7, 0])]), "x,z", "not one arch|not one curve"),
        (ARC * 1000, "x,z", r"over 6e\+03 m"),
        (ARC[::10], "x,z", "at 3 places"),
        (np.vstack([np.insert(ARC, 1, y, axis=1) for y in range(4)]), "x,y,z", "Export a thin slice"),
    ],
)
def test_what_is_no_intrados_is_refused(tmp_path, rows, header, cause):
    with pytest.raises(springline.InputError, match=cause):
        fitted(tmp_path, rows, header)


@pytest.mark.parametrize(("separator", "mark"), [(";", "."), ("\t", ",")])
def test_three_decimals_are_not_thousands(tmp_path, separator, mark):
    rows = [f"{x:.3f}{separator}{z:.3f}".replace(".", mark) for x, z in ARC + 50]
    (file := tmp_path / "survey.txt").write_text("\n".join([f"x{separator}z", f"-{separator}-", *rows]))
    assert furthest_from(segmental, fitted_survey(surveyed(file), str(file))) < 0.002


@pytest.mark.parametrize(
    ("rows", "header", "words"),
    [
        (np.vstack([ARC[0] - [0, 0.3], ARC[1:]]), "x,z", "line 2: the springing is"),
        (elliptical(np.arccos(np.linspace(1, -1, 9)) / math.pi), "x,z", "Survey more points there"),
        (pointed(np.linspace(0, 1, 7)), "x,z", "Survey more points there"),
        (ARC, "All dimensions in feet\nx,z", 'mentions "feet"'),
    ],
)
def test_a_doubtful_survey_is_questioned(tmp_path, rows, header, words):
    assert words in " ".join(fitted(tmp_path, rows, header)[1])


def test_round_off_in_a_fit_does_not_change_the_mesh(tmp_path, monkeypatch):
    """Processors differ by about so much, and the workers of a cluster each mesh for themselves."""
    np.savetxt(file := tmp_path / "survey.csv", sagged(np.linspace(0, 1, 25)), "%.4f", ",", header="x,z", comments="")
    first = build(surveyed(file)).model
    modes = smoothing.linalg.eigh
    monkeypatch.setattr(smoothing.linalg, "eigh", lambda penalty, both: modes(penalty * (1 + 1e-14), both))
    assert np.array_equal(build(surveyed(file)).model.points, first.points)
