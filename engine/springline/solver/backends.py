"""What the kernels run on."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from springline.solver import tables

STALE_LOCK_SECONDS = 120


@dataclass(frozen=True)
class Backend:
    name: str = "cpu"  # or cuda, vulkan, metal
    precision: str = "f64"
    threads: int = 1

    @property
    def widths(self) -> tables.Widths:
        return tables.CPU_WIDTHS if self.name == "cpu" else tables.GPU_WIDTHS


def all_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cache_folder() -> Path:
    return Path(os.environ.get("SPRINGLINE_CACHE") or platformdirs.user_cache_dir("springline"))


def kernel_cache() -> Path:
    """Where compiled kernels are kept. A lock that a killed process left would disable it for good."""
    folder = cache_folder() / "kernels"
    for lock in folder.glob("**/*.lock"):
        try:
            if time.time() - lock.stat().st_mtime > STALE_LOCK_SECONDS:
                lock.unlink()
        except OSError:
            continue  # its owner has just removed it, or the cache is read-only
    return folder
