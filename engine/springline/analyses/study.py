"""Getting an analysis's cases done: from the store if they are there, and otherwise here or on a cluster."""

import hashlib
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from springline.analyses.bench import Bench
from springline.analyses.options import Listener, Options
from springline.analyses.store import Checkpoint, Record, Store
from springline.analyses.unused import unused_input
from springline.model.build import build
from springline.output.folder import Folder, default_folder, safe_name
from springline.output.result import Result, subject_of
from springline.scenario.identity import REVISION, digest, fingerprint
from springline.scenario.schema import Scenario
from springline.solver.runner import Case, Job, run_cases
from springline.solver.selection import check_request, choose
from springline.version import __version__

if TYPE_CHECKING:
    from springline.analyses.cluster import Cluster

Work = Callable[[Bench, Record, Checkpoint], Job[Record] | Record]  # a plain record, if it needs no device
R = TypeVar("R", bound=Result)


@dataclass(frozen=True)
class Task:
    """One case: `work(bench, question, checkpoint)` gives its record."""

    work: Work
    question: Record = field(default_factory=dict)  # with the scenario, all that the answer depends on
    expected_steps: float = 1.0


def as_job(work: Work, bench: Bench, question: Record, checkpoint: Checkpoint) -> Job[Record]:
    """The work's record, with the backend that made it."""
    started = work(bench, question, checkpoint)
    if isinstance(started, dict):
        return started | {"backend": "cpu"}
    return (yield from started) | {"backend": bench.backend.name}


def _identity(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _identity(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_identity(item) for item in value]
    return hashlib.sha256(value.tobytes()).hexdigest() if getattr(value, "ndim", 0) else value


class Study:
    def __init__(self, analysis: str, scenario: Scenario, options: Options, exits: ExitStack) -> None:
        self.started, self.options, self.analysis, self.exits = time.perf_counter(), options, analysis, exits
        self.listener = options.get("listener") or Listener()
        self.request = options.get("backend", "auto").lower(), options.get("precision"), options.get("threads")
        check_request(*self.request)
        self.structure = build(scenario)
        self.fingerprint = fingerprint(scenario)
        self.unused = unused_input(self.structure, analysis)
        self.warnings = [*self.structure.warnings, *self.unused.warnings]
        self.timing: dict[str, float] = {}
        self.backends: set[str] = set()
        self.announced: set[str] = set()  # labels of which the user knows that cases were stored
        self.cluster: Cluster | None = None
        self.folder: Folder | None = None
        if address := options.get("scheduler"):
            from springline.analyses.cluster import connect

            self.cluster = exits.enter_context(connect(address, self.listener))
        if out := options.get("out"):
            subject = subject_of(analysis, self.structure)
            path = default_folder(f"{safe_name(scenario.name)}-{analysis}", subject) if out is True else out
            self.folder = exits.enter_context(Folder(path, subject, options.get("force", False)))
            for notice in self.folder.notices:
                self.listener.note(notice)
        self.store = Store(self.folder)

    @cached_property
    def bench(self) -> Bench:
        name, precision, threads = self.request
        if self.cluster:  # each worker chooses its own
            backend = choose("cpu", precision or ("f32" if name == "metal" else None), threads, lambda text: None)
        else:
            backend = choose(name, precision, threads, self.listener.note)
        return Bench(
            self.structure,
            backend,
            condense=self.analysis != "run" and not (self.analysis == "check" and self.structure.scenario.stages),
        )

    @contextmanager
    def timed(self, label: str, heading: str = "") -> Iterator[None]:
        started, key = time.perf_counter(), safe_name(heading or label).replace("-", "_")
        self.listener.progress(label, 0.0)
        yield
        self.listener.progress(label, 1.0)
        self.timing[key] = self.timing.get(key, 0.0) + time.perf_counter() - started

    def run(self, label: str, tasks: Sequence[Task], heading: str = "") -> list[Record]:
        """The tasks' records, each of which is stored as soon as it is finished. `heading` names their timing."""
        bench = self.bench
        rules = REVISION, __version__, self.fingerprint, bench.backend.precision, bench.backend.widths.lanes
        keys = [digest([task.work.__name__, _identity(task.question), rules]) for task in tasks]
        records = {key: record for key in keys if (record := self.store.load(key)) is not None}
        missing = {key: task for key, task in zip(keys, tasks, strict=True) if key not in records}
        if records and len(tasks) > 1 and label not in self.announced:
            self.announced.add(label)
            self.listener.note(f"{label}: {len(records)} of {len(set(keys))} cases were already done.")

        def finished(key: str, record: Record) -> None:
            self.store.finish(key, record)
            records[key] = record

        def job(key: str, task: Task) -> Job[None]:
            finished(key, (yield from as_job(task.work, bench, task.question, Checkpoint(self.store, key))))

        def progress(share: float) -> None:
            self.listener.progress(label, share)

        if missing:
            with self.timed(label, heading):
                if self.cluster:
                    self.cluster.run(bench, self.request, missing, finished, progress)
                else:
                    cases = [Case(job(key, task), task.expected_steps) for key, task in missing.items()]
                    run_cases(bench.backend, bench.layout, cases, progress)
        self.backends |= {record["backend"] for record in records.values()}
        return [records[key] for key in keys]

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def common(self) -> dict[str, Any]:
        """The fields that every Result has."""
        return {
            "structure": self.structure,
            "backend": "+".join(sorted(self.backends)) or "cpu",
            "precision": self.bench.backend.precision if self.backends else "f64",
            "warnings": self.warnings,
            "timing": self.timing,
        }

    def _tell_of_unused_input(self, result: Result) -> None:
        if self.unused.listed:
            note = f"This {self.analysis} makes no use of {', '.join(self.unused.listed)}."
            result.assumptions.append(note)
            self.listener.note(note)
        name, precision, threads = self.request
        if self.analysis == "capacity" and "explicit" not in self.structure.scenario.capacity.method:
            asked = {"--backend": name not in ("auto", "cpu"), "--precision": precision == "f32"}
            for flag in (flag for flag, given in asked.items() if given):
                self.warn(f"{flag} has no effect here: only the explicit method runs on a backend.")
        elif threads and self.bench.backend.name != "cpu":
            self.warn("--threads has no effect here: it is for the CPU backend.")

    def finish(self, result: R) -> R:
        self._tell_of_unused_input(result)
        for check in result.checks:
            if not check.passed:
                self.warn(f"A check failed. {check.name}: {check.value:.3g}, where the limit is {check.limit:.3g}.")
        self.timing["total"] = time.perf_counter() - self.started
        if self.folder:
            self.listener.note(f"Writing {self.folder.path}")
            result.write(self.folder)
        return result


@contextmanager
def studying(analysis: str, scenario: Scenario, options: Options) -> Iterator[Study]:
    with ExitStack() as exits:
        yield Study(analysis, scenario, options, exits)
