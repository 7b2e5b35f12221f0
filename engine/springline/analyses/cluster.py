"""Running cases on a Dask cluster. Everything travels in the task, so no file system need be shared."""

import asyncio
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from springline.analyses.bench import Bench
from springline.analyses.options import Listener
from springline.analyses.store import Checkpoint, Record, Store, decode, encode
from springline.errors import InputError, SpringlineError
from springline.model.build import build
from springline.scenario.identity import REVISION
from springline.scenario.reader import as_data, from_source
from springline.scenario.source import Source
from springline.solver.runner import Case, run_cases
from springline.solver.selection import choose
from springline.version import __version__

if TYPE_CHECKING:
    from springline.analyses.study import Task

CONNECT_SECONDS = 10
WORKER_SECONDS = 600  # to wait for a first worker: a batch queue can be slow
VERSION = f"{__version__} (revision {REVISION})"

# A worker runs tasks on several threads, but Taichi has one set of fields and wants to stay on one thread.
_SOLVER_THREAD = ThreadPoolExecutor(1)
_benches: dict[bytes, Bench] = {}


def _work(version: str, setting: bytes, settled: bytes, task: bytes) -> bytes:
    """Runs on a worker."""
    if version != VERSION:
        raise SpringlineError(f"a worker has springline {VERSION}, but this is {version}. Install the same on all.")
    return _SOLVER_THREAD.submit(_solve, setting, settled, decode(task)).result()


def _solve(setting: bytes, settled: bytes, task: Record) -> bytes:
    from springline.analyses.study import as_job

    if setting not in _benches:
        given = decode(setting)
        files = {name: content.tobytes() for name, content in given["files"].items()}
        scenario = from_source(Source(given["label"], data=given["scenario"], files=files))
        _benches.clear()
        name, precision, threads = given["request"]
        _benches[setting] = Bench(
            build(scenario), choose(name, precision, threads, lambda text: None), given["condense"]
        )
    bench = _benches[setting]
    bench.settled = decode(settled)
    job = as_job(
        getattr(import_module(task["module"]), task["name"]), bench, task["question"], Checkpoint(Store(None), "")
    )
    return encode(run_cases(bench.backend, bench.layout, [Case(job)])[0])


class Cluster:
    def __init__(self, client: Any, address: str, listener: Listener) -> None:
        self.client, self.address, self.listener = client, address, listener

    def check_workers(self) -> None:
        def installed() -> str:
            """Sent whole, so that it runs even where springline is old or absent."""
            try:
                from springline.analyses import cluster
            except ImportError:
                return "missing"
            return cluster.VERSION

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
        bench: Bench,
        request: tuple[str, str | None, int | None],
        tasks: "dict[str, Task]",
        finished: Callable[[str, Record], None],
        progress: Callable[[float], None],
    ) -> None:
        """Dask hands a dead worker's cases to the others. Each record is stored here as it comes in."""
        from distributed import KilledWorker

        source = bench.scenario.source
        files = {name: np.frombuffer(content, np.uint8) for name, content in source.files.items()}
        request = request[0], bench.backend.precision, request[2]
        setting = {"label": source.label, "scenario": as_data(bench.scenario), "files": files, "request": request}
        shared = VERSION, encode(setting | {"condense": bench.condensing}), encode(bench.settled)
        waiting = {}
        for key, task in sorted(tasks.items(), key=lambda pair: -pair[1].expected_steps):
            packed = encode({"module": task.work.__module__, "name": task.work.__name__, "question": task.question})
            waiting[key] = self.client.submit(_work, *shared, packed, pure=False, priority=task.expected_steps)
        total = sum(task.expected_steps for task in tasks.values())
        while waiting:
            time.sleep(0.05)
            for key in [key for key, future in waiting.items() if future.done() or self.client.status != "running"]:
                try:
                    record = decode(waiting.pop(key).result(timeout=60))
                except KilledWorker:
                    raise SpringlineError(
                        "a case killed every worker that took it. Check their memory and logs."
                    ) from None
                except (OSError, asyncio.CancelledError, CancelledError) as error:
                    raise SpringlineError(
                        f"lost the scheduler {self.address} ({error}). Finished cases are kept."
                    ) from None
                finished(key, record)
            progress(min(1 - sum(tasks[key].expected_steps for key in waiting) / total, 0.999) or 1e-9)


@contextmanager
def connect(address: str, listener: Listener) -> Iterator[Cluster]:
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
        cluster = Cluster(client, address, listener)
        cluster.check_workers()
        listener.note(f"Running on {len(client.nthreads())} workers of {address}.")
        yield cluster
