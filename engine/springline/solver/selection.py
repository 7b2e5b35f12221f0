"""Choosing a backend: each is tried in a child process and checked against the CPU, and the verdicts are kept."""

import ctypes.util
import json
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from springline.errors import InputError
from springline.scenario.identity import digest
from springline.solver.backends import Backend, all_threads, cache_folder
from springline.version import __version__

GPUS = ("cuda", "vulkan", "metal")
AGREEMENT = {"f64": 1e-6, "f32": 1e-2}  # largest difference from the CPU in f64, over the largest displacement
CHILD_TIMEOUT = 300  # [s] after which a trial is taken to have hung
MOST_THREADS = 256
_LIBRARIES = {"cuda": ("cuda", "nvcuda"), "vulkan": ("vulkan", "vulkan-1", "MoltenVK"), "metal": ("Metal",)}
_DRIVER_SETTINGS = ("CUDA_VISIBLE_DEVICES", "TI_VISIBLE_DEVICE", "VK_ICD_FILENAMES", "VK_DRIVER_FILES")
Notify = Callable[[str], None]


@dataclass(frozen=True)
class Verdict:
    backend: str
    precision: str
    works: bool
    note: str = ""
    difference: float | None = None  # from the CPU in f64
    rate: float | None = None  # zone-steps a second, over all cases


def _child(backend: Backend, test: str) -> dict[str, Any] | None:
    """What the probe reports of a test, or None if it crashes or hangs."""
    probe = [sys.executable, "-P", "-m", "springline.solver.probe"]
    command = [*probe, backend.name, backend.precision, str(backend.threads), test]
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=CHILD_TIMEOUT, check=False
        )
        lines = done.stdout.split("\n")  # drivers print here too
        report = next(line for line in reversed(lines) if line.startswith("{"))
        return dict(json.loads(report))
    except (OSError, subprocess.TimeoutExpired, ValueError, StopIteration):
        return None


def _is_software(name: str) -> bool:
    """Whether Vulkan can only be Mesa's emulation: a Linux machine that exposes no graphics device."""
    if name != "vulkan" or sys.platform != "linux":
        return False
    patterns = ("dri/renderD*", "nvidia*", "dxg", "mali*", "kgsl*")
    return not any(any(Path("/dev").glob(pattern)) for pattern in patterns)


def _verdicts_file() -> Path:
    """Its name changes with springline's version and with the machine's drivers and devices."""
    drivers = [(str(path), path.stat().st_mtime) for path in sorted(Path("/usr/share/vulkan/icd.d").glob("*.json"))]
    devices = sorted(str(path) for pattern in ("dri/*", "nvidia*") for path in Path("/dev").glob(pattern))
    settings = [os.environ.get(name) for name in _DRIVER_SETTINGS]
    machine = digest([__version__, platform.node(), drivers, devices, settings])
    return cache_folder() / f"backends-{machine}.json"


def _why_absent(backend: Backend) -> str | None:
    """Why a GPU backend cannot start at all, or None if it can."""
    if not any(ctypes.util.find_library(library) for library in _LIBRARIES[backend.name]):
        return "no driver is installed"
    if backend.name == "metal" and backend.precision == "f64":
        return "Metal has no f64: use --precision f32"
    report = _child(backend, "present")
    if not report or not report.get("present"):
        return f"no device runs it in {backend.precision}"
    return None


class Doctor:
    """Verdicts on this machine's backends. They are kept until springline or the drivers change."""

    def __init__(self, notify: Notify, afresh: bool = False) -> None:
        self.notify = notify
        self.reference = np.empty(0)  # [m] the trial's displacements on the CPU in f64, once it has run
        self.path = _verdicts_file()
        self.known: dict[str, Verdict] = {}
        if not afresh:
            with suppress(OSError, ValueError, TypeError, AttributeError):
                self.known = {key: Verdict(**entry) for key, entry in json.loads(self.path.read_text()).items()}

    def verdict(self, name: str, precision: str) -> Verdict:
        key = f"{name} {precision}"
        if key not in self.known:
            self.known[key] = self._examine(Backend(name, precision, all_threads()))
            self._save()
        return self.known[key]

    def _save(self) -> None:
        with suppress(OSError):  # without a cache, the trial is just run again next time
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=self.path.parent, delete=False) as file:
                json.dump({key: asdict(verdict) for key, verdict in self.known.items()}, file)
            Path(file.name).replace(self.path)

    def _examine(self, backend: Backend) -> Verdict:
        failed = Verdict(backend.name, backend.precision, False)
        if backend.name != "cpu" and (reason := _why_absent(backend)):
            return replace(failed, note=reason)
        is_reference = (backend.name, backend.precision) == ("cpu", "f64")
        if not is_reference and not self.reference.size:
            self.known["cpu f64"] = self._examine(Backend("cpu", "f64", backend.threads))
        self.notify(f"Trying {backend.name} in {backend.precision}. This is done once on a machine.")
        trial = _child(backend, "trial")
        if trial and is_reference:
            self.reference = np.array(trial["displacement"])
        if not trial or not self.reference.size:
            return replace(failed, note="it, or the CPU run that it is checked against, crashed or hung")
        difference = float(np.abs(trial["displacement"] - self.reference).max() / np.abs(self.reference).max())
        if not difference <= AGREEMENT[backend.precision]:
            return replace(failed, note=f"it disagrees with the CPU by {difference:.1e}")
        note = "software emulation, not a GPU" if _is_software(backend.name) else ""
        return Verdict(backend.name, backend.precision, True, note, difference, trial["rate"])

    def fastest(self, precision: str) -> str:
        """An emulated GPU runs on the same processor as the CPU's own loops, so it is not worth a trial."""
        verdicts = [self.verdict(name, precision) for name in GPUS if not _is_software(name)]
        working = [verdict for verdict in verdicts if verdict.works]
        if not working:
            return "cpu"
        return max([self.verdict("cpu", precision), *working], key=lambda verdict: verdict.rate or 0).backend


def check_request(name: str, precision: str | None, threads: int | None) -> None:
    if name not in ("auto", "cpu", *GPUS):
        raise InputError(f'there is no backend "{name}". Use auto, cpu, {", ".join(GPUS)}.')
    if precision not in (None, "f64", "f32"):
        raise InputError(f'there is no precision "{precision}". Use f64 or f32.')
    if threads is not None and not 1 <= threads <= MOST_THREADS:
        raise InputError(f"cannot use {threads} threads. Give 1 to {MOST_THREADS}.")


def choose(name: str, precision: str | None, threads: int | None, notify: Notify) -> Backend:
    """The backend that was asked for, once it is known to work; for "auto", the fastest that does."""
    check_request(name, precision, threads)
    if not precision:
        precision = "f32" if name == "metal" else "f64"
    reason = ""
    if name == "auto":
        name = Doctor(notify).fastest(precision)
        reason = ", the fastest that is right here (see springline doctor)"
    elif name != "cpu" and not (verdict := Doctor(notify).verdict(name, precision)).works:
        raise InputError(
            f"the {name} backend is not available: {verdict.note}. Use --backend auto, or see springline doctor."
        )
    backend = Backend(name, precision, threads or all_threads())
    notify(f"Backend: {_described(backend)}{reason}.")
    return backend


def _described(backend: Backend) -> str:
    text = f"{backend.name}, {backend.precision}"
    if backend.name != "cpu":
        return text
    noun = "threads" if backend.threads > 1 else "thread"
    return f"{text}, {backend.threads} {noun}"
