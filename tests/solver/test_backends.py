"""The GPU kernels, run for real on Vulkan, and what must not depend on how the work is shared out."""

import os

import numpy as np
import pytest

import springline
from builders import small_bridge
from springline.loading.at_speed import AtSpeed
from springline.loading.prepared import PreparedModel
from springline.loading.self_weight import PutWeightOn
from springline.model.build import build
from springline.railway.trains import trains_of
from springline.solver import selection
from springline.solver.backends import Backend
from springline.solver.phases import release_boundaries
from springline.solver.runner import Case, run_cases


@pytest.fixture(scope="module")
def vulkan():
    if not (selection._child(Backend("vulkan"), "present") or {}).get("present"):
        if os.environ.get("CI"):
            pytest.fail("CI must run the GPU kernels: install mesa-vulkan-drivers")
        pytest.skip("there is no Vulkan device with f64")


def crossings(backend, speeds):
    """The gauges through real crossings of a light load from the self-weight state, and the states at their ends."""
    scenario = small_bridge(**{"load.magnitude": "5 kN/m", "dynamics.friction_lag": 0})
    prepared = PreparedModel(build(scenario), backend)
    (prepared.known_self_weight,) = run_cases(backend, prepared.layout, [Case(PutWeightOn().run(prepared, None))])

    def job(speed):
        state, passage = prepared.start(), AtSpeed(prepared, trains_of(scenario)[0], speed=speed)
        release_boundaries(prepared.layout, state)
        made = yield from passage.begin(state)
        _, history = yield from passage.travel(state, made, passage.next_leg(made))
        return (history.gauges - made.start)[:, prepared.channels.radial]

    return run_cases(backend, prepared.layout, [Case(job(speed)) for speed in speeds])


@pytest.fixture(scope="module")
def on_cpu():
    return crossings(Backend("cpu", "f64", selection.all_threads()), (80, 120))


def difference(ours, reference):
    return max(np.abs(a - b).max() / np.abs(b).max() for a, b in zip(ours, reference, strict=True))


def test_vulkan_agrees_with_the_cpu(vulkan, on_cpu):
    assert difference(crossings(Backend("vulkan"), (80, 120)), on_cpu) < 1e-6


def test_single_precision_is_sound_on_vulkan(vulkan, on_cpu):
    assert difference(crossings(Backend("vulkan", "f32"), (80, 120)), on_cpu) < 0.02


def test_single_precision_is_sound_on_the_cpu(on_cpu):
    assert difference(crossings(Backend("cpu", "f32", 2), (80, 120)), on_cpu) < 0.02


def test_results_do_not_depend_on_the_number_of_threads(on_cpu):
    threads = 1 if selection.all_threads() > 1 else 2
    assert difference(crossings(Backend("cpu", "f64", threads), (80, 120)), on_cpu) == 0


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """A made-up machine with every driver, on which each child process answers as `answers` says."""
    answers, asked = {"cpu": {"displacement": [1.0, 2.0], "rate": 10}}, []

    def child(backend, test):
        asked.append(backend.name)
        return answers.get(backend.name) and {"present": True, **answers[backend.name]}

    monkeypatch.setenv("SPRINGLINE_CACHE", str(tmp_path))
    monkeypatch.setattr(selection, "_child", child)
    monkeypatch.setattr(selection, "_is_software", lambda name: False)
    monkeypatch.setattr(selection.ctypes.util, "find_library", lambda name: name)
    return answers, asked


@pytest.mark.parametrize(
    ("cuda", "vulkan", "chosen"),
    [
        (None, None, "cpu"),
        ({"displacement": [1.0, 2.0], "rate": 50}, {"displacement": [1.0, 2.0], "rate": 30}, "cuda"),
        ({"displacement": [1.0, 2.1], "rate": 50}, {"displacement": [1.0, 2.0], "rate": 30}, "vulkan"),
        ({"displacement": [float("nan"), 2.0], "rate": 50}, {"displacement": [1.0, 2.0], "rate": 3}, "cpu"),
    ],
)
def test_auto_takes_the_fastest_that_is_right_says_so_and_remembers(machine, cuda, vulkan, chosen):
    (answers, asked), said = machine, []
    answers.update(cuda=cuda, vulkan=vulkan)
    assert selection.choose("auto", None, None, said.append).name == chosen
    assert said[-1].startswith(f"Backend: {chosen}")
    asked.clear()
    assert selection.choose("auto", None, None, said.append).name == chosen
    assert not asked


def test_asking_for_an_absent_backend_is_a_clear_error(machine):
    with pytest.raises(springline.InputError, match="cuda backend is not available: no device runs it"):
        springline.modes(small_bridge(), backend="cuda")
