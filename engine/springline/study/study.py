"""Getting tasks done: from the store if they are there, and otherwise here or on a cluster."""

import copy
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any, Generic, TypeVar

from springline.scenario.identity import REVISION
from springline.solver.arrays.tables import CPU_WIDTHS, GPU_WIDTHS
from springline.solver.running.runner import Case, Job, run_cases
from springline.study.cluster import Cluster
from springline.study.codec import identity
from springline.study.folder import safe_name
from springline.study.listener import Listener
from springline.study.store import Checkpoint, Store
from springline.study.tasks import Subject, Task
from springline.version import __version__

S = TypeVar("S", bound=Subject)
R = TypeVar("R")


class Study(Generic[S]):
    """The runner of one subject's tasks, which takes from the store those that are already done.

    With `either_backend`, a case that a CPU has stored serves on a GPU, and the other way round.
    """

    def __init__(
        self, subject: S, store: Store, listener: Listener, cluster: Cluster | None = None, either_backend: bool = False
    ) -> None:
        self.lanes = [subject.backend.widths.lanes]  # the lane counts of stored cases that serve, its own first
        if either_backend:
            self.lanes += {CPU_WIDTHS.lanes, GPU_WIDTHS.lanes} - set(self.lanes)
        self.subject = subject
        self.store = store
        self.listener = listener
        self.cluster = cluster
        self.timing: dict[str, float] = {}  # [s]
        self.backends: set[str] = set()  # that made its results
        self._announced: set[str] = set()  # the labels whose stored cases the user has been told of

    def of(self, subject: S) -> "Study[S]":
        """Return the same study of another subject. The two share all else, their timing too."""
        other = copy.copy(self)
        other.subject = subject
        return other

    @contextmanager
    def timed(self, label: str, heading: str = "") -> Iterator[None]:
        started = time.perf_counter()
        self.listener.progress(label, 0.0)
        yield
        self.listener.progress(label, 1.0)
        key = safe_name(heading or label).replace("-", "_")
        self.timing[key] = self.timing.get(key, 0.0) + time.perf_counter() - started

    def run(self, label: str, tasks: Sequence[Task[S, R]], heading: str = "") -> list[R]:
        """The tasks' results, each of which is stored as soon as it is finished. `heading` names their timing."""
        keys = [self._key(task, self.lanes[0]) for task in tasks]
        distinct = dict(zip(keys, tasks, strict=True))
        done: dict[str, tuple[str, R]] = {}
        for key, task in distinct.items():
            others = (self._key(task, lanes) for lanes in self.lanes[1:])  # hashed only if its own is missing
            found = (self.store.load(one, task.stored_as()) for one in chain([key], others))
            if stored := next(filter(None, found), None):
                done[key] = stored
        if done and len(tasks) > 1 and label not in self._announced:
            self._announced.add(label)
            self.listener.note(f"{label}: {len(done)} of {len(distinct)} cases were already done.")

        def finished(key: str, result: tuple[str, R]) -> None:
            self.store.finish(key, result)
            done[key] = result

        if missing := {key: task for key, task in distinct.items() if key not in done}:
            run = self.cluster.run if self.cluster else self._run_here
            with self.timed(label, heading):
                run(self.subject, missing, finished, lambda share: self.listener.progress(label, share))
        self.backends |= {backend for backend, _ in done.values()}
        return [done[key][1] for key in keys]

    def _key(self, task: Task[S, Any], lanes: int) -> str:
        rules = REVISION, __version__, self.subject.fingerprint, self.subject.backend.precision, lanes
        return identity([type(task).__name__, task, rules])

    def _run_here(
        self,
        subject: S,
        tasks: Mapping[str, Task[S, R]],
        finished: Callable[[str, tuple[str, R]], None],
        progress: Callable[[float], None],
    ) -> None:
        def job(key: str, task: Task[S, R]) -> Job[None]:
            finished(key, (yield from task.job(subject, Checkpoint(self.store, key))))

        cases = [Case(job(key, task), task.expected_steps(subject)) for key, task in tasks.items()]
        if any(task.steps() for task in tasks.values()):
            run_cases(subject.backend, subject.engine, cases, progress)
            return
        for done, case in enumerate(cases, start=1):
            case.resume()
            progress(done / (len(cases) + 1))
