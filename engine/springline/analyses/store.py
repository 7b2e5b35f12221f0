"""Records of cases: nested dictionaries and lists of numbers, text and arrays. Stored as NPZ, never with pickle."""

import io
import json
import os
import time
import zipfile
from typing import Any

import numpy as np

from springline.errors import InputError
from springline.output.folder import Folder, replacing

FORMAT = 1
Record = dict[str, Any]


def encode(record: Record) -> bytes:
    arrays: dict[str, Any] = {}

    def stand_in(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"a record cannot hold a {type(value).__name__}")
        arrays[f"a{len(arrays)}"] = value
        return {"$array": f"a{len(arrays) - 1}"}

    index = json.dumps({"format": FORMAT, "record": record}, default=stand_in).encode()
    packed = io.BytesIO()
    np.savez(packed, index=np.frombuffer(index, np.uint8), **arrays)
    return packed.getvalue()


def decode(data: bytes) -> Record:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        index = json.loads(arrays["index"].tobytes(), object_hook=lambda d: arrays[d["$array"]] if "$array" in d else d)
    if index["format"] > FORMAT:
        raise InputError("a stored case was written by a newer springline. Upgrade it, or choose another --out.")
    return dict(index["record"])


class Store:
    """The cases kept in an output folder. With no folder, nothing is kept."""

    def __init__(self, folder: Folder | None) -> None:
        self.folder = folder

    def load(self, key: str) -> Record | None:
        """None if there is no such record, or if it is damaged: it is then worked out again."""
        try:
            return decode((self.folder.cases / f"{key}.npz").read_bytes()) if self.folder else None
        except InputError:
            raise
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, key: str, record: Record) -> None:
        if self.folder:
            with replacing(self.folder.cases / f"{key}.npz", self.folder.own) as partial:
                partial.write_bytes(encode(record))

    def finish(self, key: str, record: Record) -> None:
        self.save(key, record)
        if self.folder:
            (self.folder.cases / f"{key}-checkpoint.npz").unlink(missing_ok=True)


class Checkpoint:
    """Where an unfinished case keeps its place. A case offers its record between phases, whether or not it is kept."""

    def __init__(self, store: Store, key: str) -> None:
        self.store, self.key, self.saved_at = store, f"{key}-checkpoint", time.monotonic()
        self.interval = float(os.environ.get("SPRINGLINE_CHECKPOINT_SECONDS", 10))

    def resume(self) -> Record | None:
        self.saved_at = time.monotonic()
        return self.store.load(self.key)

    def offer(self, record: Record) -> None:
        if time.monotonic() - self.saved_at >= self.interval:
            self.store.save(self.key, record)
            self.saved_at = time.monotonic()
