"""Which backends work here: each is tried in a child process and checked against the CPU. The verdicts are kept."""

import ctypes.util
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from filelock import FileLock
from pydantic import TypeAdapter

from springline.devices.forecast import StepCost
from springline.scenario.identity import REVISION, digest
from springline.solver.running.backends import Backend, all_threads, cache_folder, can_be_written
from springline.solver.running.hardware import Gpu
from springline.version import __version__

AGREEMENT = {"f64": 1e-6, "f32": 1e-2}  # largest difference from the CPU in f64, over the largest value
CHILD_TIMEOUT = 600  # [s] after which a trial is taken to have hung
FAILURE_LASTS = 3600  # [s] after which a backend that failed is tried again: it may only have been busy
MESSAGE_LENGTH = 400  # characters of a driver's message that are kept
_LIBRARIES = {"cuda": ("cuda", "nvcuda"), "vulkan": ("vulkan", "vulkan-1", "MoltenVK"), "metal": ("Metal",)}
_DRIVER_SETTINGS = (
    "CUDA_VISIBLE_DEVICES",
    "TI_VISIBLE_DEVICE",
    "VK_ICD_FILENAMES",
    "VK_DRIVER_FILES",
    "LD_LIBRARY_PATH",
)
Notify = Callable[[str], None]


@dataclass(frozen=True)
class Verdict:
    backend: str
    precision: str
    works: bool
    note: str = ""
    difference: float | None = None  # from the CPU in f64
    rate: float | None = None  # zone-steps a second, over all cases
    pace: StepCost | None = None
    gpus: tuple[Gpu, ...] = ()  # first the one that was tried
    has_driver: bool = False  # of a GPU, even if it failed
    reached_at: float = field(default_factory=time.time)  # [s] since 1970


_VERDICTS = TypeAdapter(dict[str, Verdict])


def describe_crash(done: subprocess.CompletedProcess[str]) -> str:
    """Describe how a child process died, with its error messages but without its stack trace."""
    lines = [re.sub(r"\x1b\[[\d;]*m", "", line).strip() for line in f"{done.stdout}\n{done.stderr}".splitlines()]
    errors = [line for line in lines if re.search(r"error|fail|assert|\[E ", line, re.IGNORECASE)]
    said = " ".join(list(dict.fromkeys(errors))[:2] or [line for line in lines if line][-1:])
    ending = f"signal {-done.returncode}" if done.returncode < 0 else f"status {done.returncode}"
    return f"it ended with {ending}" + f": {said}" * bool(said)


def in_child(backend: Backend, test: str) -> dict[str, Any]:
    """Return the report of a probe test in a child process, with only an "error" if it fails, crashes or hangs."""
    probe = [sys.executable, "-P", "-m", "springline.devices.probe"]
    command = [*probe, backend.name, backend.precision, str(backend.threads), test]
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=CHILD_TIMEOUT, check=False
        )
    except subprocess.TimeoutExpired:
        return {"error": f"it gave no answer in {CHILD_TIMEOUT} s"}
    except OSError as error:
        return {"error": str(error)}
    for line in reversed(done.stdout.split("\n")):  # drivers print here too
        if line.startswith("{"):
            with suppress(ValueError):
                return dict(json.loads(line))
    return {"error": describe_crash(done)}


def _verdicts_file() -> Path:
    """Return the file of stored verdicts, whose name changes with the version and the machine's drivers and devices."""
    drivers = [(str(path), path.stat().st_mtime) for path in sorted(Path("/usr/share/vulkan/icd.d").glob("*.json"))]
    devices = sorted(str(path) for pattern in ("dri/*", "nvidia*") for path in Path("/dev").glob(pattern))
    settings = [os.environ.get(name) for name in _DRIVER_SETTINGS]
    machine = digest([__version__, REVISION, platform.node(), drivers, devices, settings])
    return cache_folder() / f"backends-{machine}.json"


def _why_absent(backend: Backend) -> str | None:
    """Return the reason why a GPU backend is not worth a child process, or None if it is."""
    if backend.name == "metal" and sys.platform != "darwin":
        return "Metal is only on a Mac"
    if backend.name == "metal" and backend.precision == "f64":
        return "Metal has no f64: use --precision f32"
    return None if _has_library(backend.name) else "no driver is installed"


def _has_library(name: str) -> bool:
    folders = [Path(folder) for folder in os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep) if folder]
    on_the_path = any(any(folder.glob(f"lib{name}.so*")) for folder in folders)
    return on_the_path or any(ctypes.util.find_library(library) for library in _LIBRARIES[name])


@dataclass(eq=False)
class Doctor:
    """The source of verdicts on this machine's backends.

    One that works is trusted until springline or the drivers change.
    """

    notify: Notify
    path: Path  # of the file of stored verdicts
    trusted_since: float  # [s] since 1970; an older verdict does not count
    reference: dict[str, list[float]] = field(default_factory=dict)  # found on the CPU in f64, once its trial has run

    @classmethod
    def of(cls, notify: Notify, afresh: bool = False) -> Self:
        """Return the doctor of this machine. With `afresh`, it trusts no verdict that was reached before now."""
        return cls(notify, _verdicts_file(), trusted_since=time.time() if afresh else 0.0)

    def verdict(self, name: str, precision: str, retry: bool = False) -> Verdict:
        """Return a backend's verdict, stored or from a trial. With `retry`, a remembered failure does not count."""
        with self._one_at_a_time():
            known = self._remembered().get(f"{name} {precision}")
            if known and known.reached_at >= self.trusted_since:
                is_recent = 0 <= time.time() - known.reached_at < FAILURE_LASTS
                if known.works or (is_recent and not retry):
                    return known
            return self._examine_and_remember(Backend(name, precision, all_threads()))

    @contextmanager
    def _one_at_a_time(self) -> Iterator[None]:
        """Lock out other trials, as those of a cluster's workers would otherwise spoil each other's timing."""
        with ExitStack() as exits:
            if can_be_written(self.path.parent):
                with suppress(OSError, NotImplementedError):  # some network file systems have no locks
                    exits.enter_context(FileLock(self.path.with_suffix(".lock"), timeout=3 * CHILD_TIMEOUT))
            yield

    def _remembered(self) -> dict[str, Verdict]:
        known = {}
        with suppress(OSError, ValueError):
            known = _VERDICTS.validate_json(self.path.read_bytes())
        return known | _unsaved.get(self.path, {})

    def _examine_and_remember(self, backend: Backend) -> Verdict:
        verdict = self._examine(backend)
        known = self._remembered() | {f"{backend.name} {backend.precision}": verdict}
        try:
            with tempfile.NamedTemporaryFile(dir=self.path.parent, delete=False) as file:
                file.write(_VERDICTS.dump_json(known))
            Path(file.name).replace(self.path)
        except OSError:
            _unsaved[self.path] = known
        return verdict

    def _examine(self, backend: Backend) -> Verdict:
        verdict = Verdict(backend.name, backend.precision, False)
        if backend.name != "cpu":
            if reason := _why_absent(backend):
                return replace(verdict, note=reason)
            verdict, report = replace(verdict, has_driver=True), in_child(backend, "present")
            if "error" in report:
                return replace(verdict, note=f"it does not start in {backend.precision}: {_message(report)}")
            verdict = replace(verdict, gpus=tuple(Gpu(**gpu) for gpu in report["gpus"]))
        is_reference = (backend.name, backend.precision) == ("cpu", "f64")
        if not (is_reference or self.reference):
            on_cpu = self._examine_and_remember(Backend("cpu", "f64", backend.threads))
            if not on_cpu.works:
                return replace(verdict, note=f"it cannot be checked against the CPU, where {on_cpu.note}")
        once = " This is done once on a machine." if can_be_written(self.path.parent) else ""
        self.notify(f"Trying {backend.name} in {backend.precision}.{once}")
        trial = in_child(backend, "trial")
        if "error" in trial:
            return replace(verdict, note=f"the trial failed: {_message(trial)}")
        if is_reference:
            self.reference = trial["found"]
        differences = {part: _difference(trial["found"][part], right) for part, right in self.reference.items()}
        for part, difference in differences.items():
            if not difference <= AGREEMENT[backend.precision]:
                return replace(verdict, note=f"in {part} it disagrees with the CPU by {difference:.1e}")
        pace = StepCost(**trial["pace"])
        return replace(
            verdict,
            works=True,
            note="software emulation, not a GPU" if verdict.gpus and verdict.gpus[0].emulated else "",
            difference=max(differences.values()),
            rate=trial["zones"] * pace.cases / pace.together,
            pace=pace,
        )


_unsaved: dict[Path, dict[str, Verdict]] = {}  # where the cache cannot be written, they last as long as the process


def _message(report: dict[str, Any]) -> str:
    return " ".join(report["error"].split())[:MESSAGE_LENGTH].rstrip(".")


def _difference(found: list[float], right: list[float]) -> float:
    if len(found) != len(right):
        return float("inf")
    return float(np.abs(np.subtract(found, right)).max() / np.abs(right).max())
