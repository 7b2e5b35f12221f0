"""Where a scenario came from, so that an error can point at the file, line and key."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from springline.errors import InputError

KeyPath = tuple[str | int, ...]

_HEADER = re.compile(r"\s*(\[\[?)([^\[\]=,]+)\]\]?\s*(#.*)?")
_ASSIGNMENT = re.compile(r"""\s*([\w\-."' ]+?)\s*=""")


def _keys(dotted: str) -> KeyPath:
    return tuple(part.strip(" \t\"'").lower() for part in dotted.split("."))


def dotted(path: KeyPath) -> str:
    """A key as users write it. The entries of a list are counted from 1."""
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in path)


def child(data: Any, key: str | int) -> Any:
    """Return an entry of a table, in any letter case, or of a list, or None if there is no such entry."""
    if isinstance(data, dict):
        return next((value for name, value in data.items() if str(name).strip().lower() == key), None)
    if isinstance(data, list | tuple) and isinstance(key, int) and key < len(data):
        return data[key]
    return None


@dataclass(frozen=True)
class Source:
    label: str = "scenario"
    text: str = ""
    folder: Path = field(default_factory=Path)  # the files that it names are relative to this
    data: dict[str, Any] = field(default_factory=dict)  # as written, with overrides
    files: dict[str, bytes] = field(default_factory=dict)  # the files that it names, as they were when it was read
    overridden: tuple[KeyPath, ...] = ()
    warnings: list[str] = field(default_factory=list)  # of what was assumed or changed in reading it
    set_aside: tuple[KeyPath, ...] = ()  # keys of the file that a train replaces

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def line(self, path: KeyPath) -> int | None:
        """The line that sets the key, or else the line of the nearest table around it."""
        lines = self._key_lines()
        while path and path not in lines:
            path = path[:-1]
        return lines[path] if path else None

    def _key_lines(self) -> dict[KeyPath, int]:
        """The line on which each table and key first appears."""
        lines: dict[KeyPath, int] = {}
        counts: dict[KeyPath, int] = {}  # for each [[list]], the index of its latest entry
        table: KeyPath = ()
        for number, line in enumerate(self.text.split("\n"), start=1):
            if header := _HEADER.fullmatch(line):
                table = ()
                keys = _keys(header[2])
                for depth, key in enumerate(keys, start=1):
                    table += (key,)
                    lines.setdefault(table, number)
                    if header[1] == "[[" and depth == len(keys):
                        counts[table] = counts.get(table, -1) + 1
                    if table in counts:
                        table += (counts[table],)
                lines.setdefault(table, number)
            elif assignment := _ASSIGNMENT.match(line):
                lines.setdefault(table + _keys(assignment[1]), number)
        return lines

    def error(self, path: KeyPath, complaint: str) -> InputError:
        if any(path[: len(other)] == other for other in self.overridden):
            place = f"{self.label}, as overridden"
        else:
            line = self.line(path)
            place = f"{self.label}, line {line}" if line else self.label
        value: Any = self.data
        for key in path:
            value = child(value, key)
        subject = dotted(path) or "the scenario"
        shown = json.dumps(value, ensure_ascii=False, default=str)
        is_brief = "{" not in shown and len(shown) <= 60  # a table or a long list would bury the complaint
        if value is not None and is_brief:
            subject += f" = {shown}"
        return InputError(f"{place}: {subject} {complaint}")
