"""Running cases on a Dask cluster. Everything travels in the task, so no file system need be shared."""

import asyncio
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import Any, NamedTuple, Self, TypeVar

from springline.errors import InputError, SpringlineError
from springline.scenario.identity import REVISION
from springline.solver.runner import Case, run_cases
from springline.solver.selection import choose
from springline.study.codec import decode, encode
from springline.study.listener import Listener
from springline.study.store import Checkpoint, Store
from springline.study.tasks import Subject, Task
from springline.version import __version__

S = TypeVar("S", bound=Subject)
R = TypeVar("R")

CONNECT_SECONDS = 10
WORKER_SECONDS = 600  # to wait for a first worker: a batch queue can be slow
VERSION = f"{__version__} (revision {REVISION})"

# A worker runs tasks on several threads, but Taichi has one set of fields and wants to stay on one thread.
_SOLVER_THREAD = ThreadPoolExecutor(1)
_subjects: dict[tuple["Request", "Parcel"], Subject] = {}  # the last that this worker prepared


class Request(NamedTuple):
    """What the user asked to run on. Each worker chooses for itself."""

    backend: str
    precision: str | None
    threads: int | None


class Parcel(NamedTuple):
    """A dataclass on its way to a worker."""

    module: str
    name: str
    content: bytes

    @classmethod
    def of(cls, value: object) -> Self:
        return cls(type(value).__module__, type(value).__name__, encode(value))

    def opened(self) -> Any:
        return decode(self.content, getattr(import_module(self.module), self.name))


def _work(version: str, request: Request, recipe: Parcel, task: Parcel) -> bytes:
    """Runs on a worker."""
    if version != VERSION:
        raise SpringlineError(f"a worker has springline {VERSION}, but this is {version}. Install the same on all.")
    return _SOLVER_THREAD.submit(_solve, request, recipe, task).result()


def _solve(request: Request, recipe: Parcel, task: Parcel) -> bytes:
    if (request, recipe) not in _subjects:
        _subjects.clear()
        _subjects[request, recipe] = recipe.opened().prepare(choose(*request, lambda text: None))
    subject = _subjects[request, recipe]
    job = task.opened().job(subject, Checkpoint(Store(None), ""))
    return encode(run_cases(subject.backend, subject.layout, [Case(job)])[0])


class Cluster:
    def __init__(self, client: Any, address: str, request: Request, listener: Listener) -> None:
        self.client = client
        self.address = address
        self.request = request
        self.listener = listener

    def check_workers(self) -> None:
        def installed() -> str:
            """Sent whole, so that it runs even where springline is old or absent."""
            try:
                version = import_module("springline.version").__version__
                revision = import_module("springline.scenario.identity").REVISION
            except ImportError:
                return "missing"
            return f"{version} (revision {revision})"

        if not self.client.nthreads():
            self.listener.note(f"Waiting for a worker to join {self.address} ...")
            try:
                self.client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TimeoutError:
                raise SpringlineError(f"no worker joined {self.address} in {WORKER_SECONDS} s. Start some.") from None
        for worker, version in self.client.run(installed, on_error="ignore").items():
            if version != VERSION:
                raise SpringlineError(
                    f"the worker {worker} has springline {version}, but this is {VERSION}. Install the same on all."
                )

    def run(
        self,
        subject: S,
        tasks: Mapping[str, Task[S, R]],
        finished: Callable[[str, tuple[str, R]], None],
        progress: Callable[[float], None],
    ) -> None:
        """Dask hands a dead worker's cases to the others. Each result is stored here as it comes in."""
        from distributed import KilledWorker

        shared = VERSION, self.request._replace(precision=subject.backend.precision), Parcel.of(subject.recipe())
        steps = {key: task.expected_steps(subject) for key, task in tasks.items()}
        waiting = {
            key: self.client.submit(_work, *shared, Parcel.of(tasks[key]), pure=False, priority=steps[key])
            for key in sorted(tasks, key=lambda key: -steps[key])
        }
        while waiting:
            time.sleep(0.05)
            for key in [key for key, future in waiting.items() if future.done() or self.client.status != "running"]:
                try:
                    record = decode(waiting.pop(key).result(timeout=60), tasks[key].stored_as())
                except KilledWorker:
                    raise SpringlineError(
                        "a case killed every worker that took it. Check their memory and logs."
                    ) from None
                except (OSError, asyncio.CancelledError, CancelledError) as error:
                    raise SpringlineError(
                        f"lost the scheduler {self.address} ({error}). Finished cases are kept."
                    ) from None
                finished(key, record)
            share = 1 - sum(steps[key] for key in waiting) / sum(steps.values())
            progress(min(max(share, 1e-9), 0.999))  # 0 and 1 would say that it starts and that it ends


@contextmanager
def connect(address: str, request: Request, listener: Listener) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. In the checkout, run: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: {error}. Check the address, and that it runs."
        ) from None
    with client:
        cluster = Cluster(client, address, request, listener)
        cluster.check_workers()
        listener.note(f"Running on {len(client.nthreads())} workers of {address}.")
        yield cluster
