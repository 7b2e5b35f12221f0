"""Which backends work on this machine, and how fast they are, in figures that its owner can pass on."""

import json
import platform
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from springline.analyses.workload import workload_of
from springline.bridge.build import build
from springline.devices.forecast import Workload
from springline.devices.selection import GPUS, check_request, fastest, forecast
from springline.devices.trials import CHILD_TIMEOUT, Doctor, Verdict, describe_crash
from springline.loading.prepared import PreparedModel
from springline.output.tables import Table, scaled
from springline.scenario.reader import load
from springline.scenario.shipped import named
from springline.solver.running.backends import Backend, all_threads
from springline.study.listener import Listener
from springline.version import __version__

LONGEST_SWEEP = 90.0  # [s] a backend that would take longer over Prestwood sweeps the small bridge instead
# The share by which a backend's peaks may differ from the CPU's. Friction magnifies round-off.
AGREEMENT = {"f64": 0.01, "f32": 0.03}


class ShortSweep(NamedTuple):
    """A sweep to time, given as changes to the scenario `prestwood`."""

    name: str
    keys: dict[str, Any]


_LIGHT_AND_BRIEF = {"sweep.loads": "10 kN/m", "sweep.passes": 1}
PRESTWOOD = ShortSweep("Prestwood, 8 speeds", _LIGHT_AND_BRIEF | {"sweep.speeds": "50:120:10"})
SMALL = ShortSweep(
    "a coarse, soft Prestwood, 2 speeds",
    _LIGHT_AND_BRIEF
    | {"sweep.speeds": [100, 120], "spans.1.voussoirs": 8, "mesh.through": 1, "mesh.along": 1}
    | {
        "mesh.fill_near": 0.8,
        "mesh.fill_far": 1.6,
        "joints.masonry.stiffness": "5 GPa/m",
        "joints.fill.stiffness": "1 GPa/m",
    },
)


@dataclass(frozen=True)
class Swept:
    """The time and the peaks of a short sweep on one backend, run as a whole command."""

    backend: str
    precision: str
    sweep: str
    seconds: float | None = None
    peaks: list[float] = field(default_factory=list)  # [m] radial, at each speed
    difference: float | None = None  # the largest share by which those peaks differ from the CPU's
    note: str = ""


@dataclass(frozen=True)
class Diagnosis:
    """What `doctor` found.

    Attributes
    ----------
    backends : list of Verdict
        For each backend: whether it works, its difference from the CPU, and its rate [zone-steps/s].
    chosen : str
        The backend that "auto" takes for `sweep prestwood`.
    reason : str
        Why it does.
    sweeps : list of Swept
        The time [s] of a short real sweep on each backend that works, and how far its peaks are from the CPU's.
    machine : str
        The system, the processor's type and threads, and the versions of Python and springline.
    """

    backends: list[Verdict]
    chosen: str
    reason: str = ""
    sweeps: list[Swept] = field(default_factory=list)
    machine: str = ""

    def as_dict(self) -> dict[str, Any]:
        return {"version": __version__} | asdict(self)

    def table(self) -> Table:
        headings = [
            "backend",
            "precision",
            "works",
            "difference (from the CPU)",
            "speed (million zone-steps/s)",
            "note",
        ]
        rows = [[v.backend, v.precision, v.works, v.difference, scaled(v.rate, 1e-6), v.note] for v in self.backends]
        return Table("backends", headings, rows, "Backends, on Prestwood's standard mesh")

    def tables(self) -> list[Table]:
        """Return three tables: the backends, the pace of each that works, and the sweeps."""
        paces = [
            [v.backend, _device(v), pace.start_up, pace.alone * 1e6, pace.cases, pace.together * 1e6]
            for v in self.backends
            if (pace := v.pace)
        ]
        headings = ["backend", "device", "start-up (s)", "a step (µs, one case)", "batch (cases)", "a step (µs, batch)"]
        sweeps = [[s.backend, s.precision, s.sweep, s.seconds, s.difference, s.note] for s in self.sweeps]
        return [
            self.table(),
            Table("paces", headings, paces, "Their pace"),
            Table(
                "sweeps",
                ["backend", "precision", "sweep", "time (s)", "peaks (from the CPU's)", "note"],
                sweeps,
                "A short sweep, as a whole command",
            ),
        ]


def doctor(precision: str | None = None, *, listener: Listener | None = None) -> Diagnosis:
    """Try every backend afresh, run a short sweep on each, and remember the verdicts for `backend="auto"`.

    Parameters
    ----------
    precision : {"f64", "f32"}, optional
        By default, "f64", and "f32" for Metal on a Mac.
    listener : Listener, optional
        Hears which backend is being tried.

    Returns
    -------
    Diagnosis
        Which backends work, how far they differ from the CPU, their rates [zone-steps/s] and their sweeps' times [s].

    Raises
    ------
    InputError
        If there is no such precision.
    """
    check_request("auto", precision, None)
    listener, cpu = listener or Listener(), Backend("cpu", precision or "f64", all_threads())
    examiner = Doctor.of(listener.note, afresh=True)
    precisions = {"metal": "f32"} if sys.platform == "darwin" and precision is None else {}
    verdicts = [examiner.verdict(name, precisions.get(name, cpu.precision)) for name in ("cpu", *GPUS)]
    chosen, reason = fastest(examiner, cpu, lambda: _workload({}), may_offer_f32=precision is None)
    machine = f"{platform.platform()}, {cpu.threads} threads, Python {platform.python_version()}"
    return Diagnosis(verdicts, chosen, reason, _sweeps(verdicts, listener), f"springline {__version__} on {machine}")


def _device(verdict: Verdict) -> str:
    return ", ".join(filter(None, (verdict.gpus[0].name, verdict.gpus[0].driver))) if verdict.gpus else "the processor"


def _workload(keys: dict[str, Any]) -> Workload:
    return workload_of("sweep", PreparedModel(build(load(named("prestwood"), keys)), Backend()))


def _sweeps(verdicts: list[Verdict], listener: Listener) -> list[Swept]:
    """Run a short sweep on each backend that works. The CPU runs every sweep that a GPU does, for comparison."""
    on_cpu, *others = verdicts
    if not on_cpu.works:
        return []
    work = _workload(PRESTWOOD.keys)
    gpus = [
        (verdict, PRESTWOOD if forecast(verdict, work, 1) < LONGEST_SWEEP else SMALL)
        for verdict in others
        if verdict.works
    ]
    wanted = [PRESTWOOD] + [SMALL] * any(sweep is SMALL for _, sweep in gpus)
    references = {sweep.name: _run_sweep(on_cpu, sweep, listener) for sweep in wanted}
    return [
        *references.values(),
        *(_run_sweep(verdict, sweep, listener, references[sweep.name]) for verdict, sweep in gpus),
    ]


def _run_sweep(verdict: Verdict, sweep: ShortSweep, listener: Listener, on_cpu: Swept | None = None) -> Swept:
    listener.note(f"Sweeping {sweep.name}, on {verdict.backend}.")
    label = verdict.backend, verdict.precision, sweep.name
    flags = [f"--set={key}={json.dumps(value)}" for key, value in sweep.keys.items()]
    flags += ["--backend", verdict.backend, "--precision", verdict.precision, "--frames", "none"]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "springline", "sweep", "prestwood", *flags, "--out", "results"]
        started = time.perf_counter()
        try:
            done = subprocess.run(
                command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=CHILD_TIMEOUT
            )
        except subprocess.TimeoutExpired:
            return Swept(*label, note=f"it was stopped after {CHILD_TIMEOUT} s")
        seconds = time.perf_counter() - started
        if done.returncode:
            return Swept(*label, note=describe_crash(done))
        cases = json.loads((Path(folder) / "results" / "results.json").read_bytes())["cases"]
    peaks = [case["peak_radial"] for case in cases]
    if None in peaks:
        return Swept(*label, seconds, note="WRONG: a case has no result")
    if not (on_cpu and on_cpu.peaks):
        return Swept(*label, seconds, peaks)
    difference = float(np.abs(np.divide(peaks, on_cpu.peaks) - 1).max())
    agrees = difference <= AGREEMENT[verdict.precision]
    return Swept(*label, seconds, peaks, difference, "" if agrees else "WRONG: use --backend cpu, and report this")
