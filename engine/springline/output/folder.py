"""An output folder. It knows which files are ours, writes them atomically, and admits one run at a time."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import filelock

from springline.errors import InputError, SpringlineError
from springline.scenario.identity import REVISION

OWN = ".springline"  # holds the lock, the list of our files, what they are about, and the stored cases


def safe_name(text: str) -> str:
    """Any text as a file name that means nothing special on any system."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower())[:60].strip("-") or "unnamed"


@contextmanager
def replacing(path: Path, scratch: Path) -> Iterator[Path]:
    """Give a file in `scratch` to write, which then takes the place of `path` in one step."""
    partial = scratch / f"partial{path.suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise SpringlineError(
            f"cannot write {path}: {error.strerror}. Mend that and run the same command again: finished cases are kept."
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _label_of(path: Path) -> dict[str, Any]:
    """What a folder says of itself: its `subject`, and from revision 2 on its `revision`."""
    try:
        return dict(json.loads((path / OWN / "subject.json").read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def _subject_of(path: Path) -> str | None:
    return _label_of(path).get("subject")


def _is_free_for(path: Path, subject: str) -> bool:
    if not path.is_dir():
        return not path.exists()
    known = _subject_of(path)
    return known == subject if known else all(entry.name == OWN for entry in path.iterdir())


def default_folder(stem: str, subject: str) -> Path:
    """The first of results/<stem>, results/<stem>-2, ... that is new or holds this same work."""
    candidates = (Path("results") / (stem if n == 1 else f"{stem}-{n}") for n in count(1))
    return next(path for path in candidates if _is_free_for(path, subject))


class Folder:
    """Use as a context manager. `subject` identifies the work; None takes the folder as it is."""

    def __init__(self, path: str | os.PathLike[str], subject: str | None, force: bool = False) -> None:
        self.path, self.subject, self.force = Path(path), subject, force
        self.own = self.path / OWN
        self.cases = self.own / "cases"
        self._lock = filelock.FileLock(self.own / "lock", timeout=0)
        self._list, self._files = self.own / "files.txt", set[str]()  # our files, a line each
        self._claimed = False  # whether the folder was new to this subject

    def __enter__(self) -> Self:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. Give a folder for the results.")
        self._check_free()
        try:
            self.cases.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except filelock.Timeout:
            raise InputError(f"another run is using {self.path}. Wait for it, or choose another --out.") from None
        except OSError as error:
            raise InputError(f"cannot use the folder {self.path}: {error.strerror}. Choose another --out.") from None
        try:
            self._claim()
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if isinstance(error, InputError) and self._claimed and not self._files:
            self._disown()  # the input had no answer, so the corrected one may come here
        self._lock.release()

    @property
    def revision(self) -> int:
        """Of the engine that began it."""
        return int(_label_of(self.path).get("revision", 1))

    def _check_free(self) -> None:
        if self.subject and not self.force and not _is_free_for(self.path, self.subject):
            what = "results of another scenario, analysis or version" if _subject_of(self.path) else "other files"
            raise InputError(
                f"{self.path} holds {what}. Choose another --out, or add --force, which "
                "replaces only springline's own files."
            )

    def _claim(self) -> None:
        self._check_free()  # again, now that nobody else can change it
        with suppress(OSError):
            self._files = set(self._list.read_text(encoding="utf-8", errors="replace").split("\n")[:-1])
        if self.subject and _subject_of(self.path) != self.subject:
            self.clear()
            self._disown()
            with replacing(self.own / "subject.json", self.own) as partial:
                partial.write_text(json.dumps({"subject": self.subject, "revision": REVISION}), encoding="utf-8")
            self._claimed = True

    def _disown(self) -> None:
        for stored in (*self.cases.glob("*.npz"), self.own / "subject.json"):
            stored.unlink(missing_ok=True)

    def clear(self) -> None:
        """Remove our result files, results.json first, so that it never describes files that are gone."""
        for name in sorted(self._files, key=lambda name: name != "results.json"):
            path = self.path / name
            if name and path.parent.resolve().is_relative_to(self.path.resolve()):
                path.unlink(missing_ok=True)
                for parent in list(Path(name).parents)[:-1]:
                    with suppress(OSError):
                        (self.path / parent).rmdir()
        self._files = set()
        self._list.unlink(missing_ok=True)

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """A file to write, which becomes `name`. It is listed as ours first, so a crash leaves no stray."""
        path = self.path / name
        if name not in self._files and os.path.lexists(path):
            raise InputError(f"{path} is not springline's, so it is not replaced. Move it, or choose another --out.")
        with replacing(path, self.own) as partial:
            if name not in self._files:
                with self._list.open("a", encoding="utf-8") as listed:
                    listed.write(f"{name}\n")
                self._files.add(name)
            yield partial

    def write(self, name: str, content: str | bytes) -> None:
        with self.writing(name) as partial:
            partial.write_bytes(content.encode() if isinstance(content, str) else content)
