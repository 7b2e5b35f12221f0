"""Reading a checked Scenario from a file, a shipped name or a dictionary, and turning it back into TOML data."""

import copy
import difflib
import os
import re
import tomllib
import typing
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from springline.errors import InputError
from springline.scenario import shipped
from springline.scenario.consistency import check_consistency
from springline.scenario.files import read_named_files
from springline.scenario.keys.permanent import RAILS
from springline.scenario.schema import FORMAT, Material, Scenario
from springline.scenario.source import KeyPath, Source, child, dotted
from springline.scenario.text import decode, garbled, read_bytes

_FOR_THE_LONE_AXLE: list[Any] = [("sweep", "passes"), ("sweep", "loads"), ("shakedown", "loads")]
_COMPLAINTS = {
    "missing": "is missing. Add it.",
    "greater_than": "must be above {gt:g}.",
    "greater_than_equal": "must be at least {ge:g}.",
    "less_than": "must be below {lt:g}.",
    "less_than_equal": "must be at most {le:g}.",
    "literal_error": "is not known. Use {expected}.",
    "too_long": "has {actual_length} entries. The limit is {max_length}.",
    "too_short": "has {actual_length} entries. Give at least {min_length}.",
    "list_type": "must be a list: [a, b] for values, or a [[double-bracketed]] heading for tables.",
    "model_type": "must be a table of keys, under a [single-bracketed] heading or in {{braces}}.",
    "int_from_float": "must be a whole number.",
    "int_parsing": "must be a whole number.",
    "string_type": 'must be text, in "quotes".',
}


def load(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | Scenario, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a scenario from a path, the name of a shipped one, or a dictionary laid out like the TOML.

    Parameters
    ----------
    scenario : str, path, mapping or Scenario
        A TOML file, the name of a shipped scenario such as "prestwood", a dictionary laid out like the TOML, or a
        scenario that is already loaded. Bare numbers are SI, with angles in degrees. Other units are written as
        text, as in "330 mm". Forces, stresses and stiffnesses must have a unit, as in "20 GPa".
    overrides : mapping, optional
        Values to replace, by dotted key, as `--set` does: `{"fill.cover": 0.3}`. They are written as in the file.
        An entry of a list is chosen by its name, or by its number from 1: `{"spans.2.rise": "1.4 m"}`.

    Returns
    -------
    Scenario
        Checked and frozen, in SI units with angles in degrees. The files that it names have been read: from beside
        the TOML file, or for a dictionary from the working folder.

    Raises
    ------
    InputError
        If a file cannot be read, a key is unknown or missing, a value or its unit is wrong, or keys contradict each
        other. The message names the key and, in a file, its line. Geometry is checked later, when it is meshed.
    """
    if isinstance(scenario, Scenario):
        if not overrides:
            return scenario
        source = replace(scenario.source, data=as_data(scenario))
    elif isinstance(scenario, Mapping):
        source = Source(data=dict(scenario))
    else:
        source = _read(shipped.find(os.fspath(scenario)))
    if overrides:
        source = _with_overrides(source, overrides)
    return from_source(source)


def _with_overrides(source: Source, overrides: Mapping[str, Any]) -> Source:
    data = copy.deepcopy(source.data)
    warnings = list(source.warnings)
    paths: list[KeyPath] = []
    for key, value in overrides.items():
        new = _override(data, own_material(data, key).split("."), value, key)
        warnings += [f"{dotted(path)} was set twice, and the last value holds." for path in new if path in paths]
        paths += new
    overridden = (*source.overridden, *paths)
    set_aside = list(source.set_aside)
    if _names_a_train(data) and not _names_a_train(source.data):
        # The file's passes and loads were meant for its lone axle, not for a train that is brought in.
        for table, key in _FOR_THE_LONE_AXLE:
            if child(child(data, table), key) and (table, key) not in overridden:
                set_aside += _override(data, [table, key], None, key)
    return replace(
        source,
        data=data,
        files=dict(source.files),
        overridden=overridden,
        warnings=warnings,
        set_aside=tuple(set_aside),
    )


def _names_a_train(data: dict[str, Any]) -> bool:
    return bool(child(child(data, "train"), "name"))


def as_data(scenario: Scenario) -> dict[str, Any]:
    """The scenario with its defaults filled in, in a form that `load` takes."""
    return scenario.model_dump(mode="json", exclude_none=True)


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML if it is, and otherwise text."""
    if text.upper() in RAILS:
        return text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def parse_values(text: str) -> list[Any]:
    """Values typed with commas between them."""
    has_a_rail = any(part.strip().upper() in RAILS for part in text.split(","))
    whole = None if has_a_rail else parse_value(f"[{text}]")
    if isinstance(whole, list):
        return whole
    return [parse_value(part.strip()) for part in text.split(",") if part.strip()]


def _read(path: Path) -> Source:
    text = decode(read_bytes(path), str(path))
    label = path.name if path.parent == shipped.folder() else str(path)
    try:
        return Source(label, text, path.parent.resolve(), tomllib.loads(text))
    except RecursionError:
        raise InputError(f"{label}: brackets are nested too deeply for a scenario.") from None
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        number = int(found[1]) if found else text.count("\n") + 1
        line = text.split("\n")[number - 1].strip()
        raise InputError(f"{label}, line {number}: cannot read `{line[:80]}`. {_syntax_hint(line, error)}") from None


def _syntax_hint(line: str, error: Exception) -> str:
    if garbled(line):
        return "The file seems not to be in Unicode. Save it as UTF-8."
    if re.search("[“”‘’„]", line):
        return 'Use straight quotes, as in "20 GPa".'
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write decimals with a point, not a comma."
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        return "Write true and false in lower case."
    if re.search(r"=\s*(-?[\d.]+\s*)?[A-Za-z°]", line):
        return 'Put words, and numbers with a unit, in quotes, as in "20 GPa".'
    return f"It is not valid TOML: {str(error).split(' (at')[0]}."


def own_material(data: dict[str, Any], key: str) -> str:
    """Return the full key for a part's material property, such as `fill.friction`, and any other key unchanged."""
    part, _, name = key.strip().lower().partition(".")
    table = child(data, part)
    if isinstance(table, list) and len(table) == 1:
        table = table[0]
    material = child(table, "material")
    if isinstance(material, str) and name in Material.model_fields:
        return f"materials.{material}.{name}"
    return key


def _override(data: Any, keys: list[str], value: Any, whole: str) -> list[KeyPath]:
    """Set a value, and return the paths of the keys that were set.

    In a list, a key is a number from 1 or an entry's name; any other key goes to every entry.
    """
    key = keys[0].strip().lower()
    rest = keys[1:]
    if isinstance(data, list):
        named = [i for i, entry in enumerate(data) if str(child(entry, "name")).lower() == key]
        if not named and not key.isdecimal():
            return [(i, *path) for i, entry in enumerate(data) for path in _override(entry, keys, value, whole)]
        index: Any = named[0] if named else int(key) - 1
        if not 0 <= index < len(data):
            raise InputError(f"cannot set {whole}: the entries are numbered 1 to {len(data)}.")
        step: str | int = index
    elif isinstance(data, dict):
        index = next((name for name in data if str(name).lower() == key), key)  # in the file's letter case
        step = key
        data.setdefault(index, {})
    else:
        raise InputError(f"cannot set {whole}: what comes before {key} is a value, not a table.")
    if not rest:
        data[index] = copy.deepcopy(value) if isinstance(value, dict | list) else value  # later keys may change it
        return [(step,)]
    return [(step, *path) for path in _override(data[index], rest, value, whole)]


def from_source(source: Source) -> Scenario:
    version = child(source.data, "format")
    if isinstance(version, int) and version > FORMAT:
        raise source.error(("format",), f"is newer than this springline, which reads format {FORMAT}. Upgrade it.")
    try:
        scenario = Scenario.model_validate(source.data)
    except ValidationError as failure:
        # A misspelt key is also a missing one, and the spelling is the cause.
        first = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise source.error(first["loc"], _complaint(first)) from None
    scenario._source = source
    check_consistency(scenario)
    read_named_files(scenario)
    return scenario


def _complaint(error: Mapping[str, Any]) -> str:
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "extra_forbidden":
        known = _keys_at(error["loc"][:-1])
        close = difflib.get_close_matches(str(error["loc"][-1]), known, n=1)
        advice = f"Did you mean {close[0]}?" if close else f"Use {', '.join(known)}."
        return f"is not a known key. {advice}"
    if error["type"] in _COMPLAINTS:
        return _COMPLAINTS[error["type"]].format(**error.get("ctx", {}))
    return f"is wrong: {error['msg'].lower()}."


def _table_in(annotation: Any) -> Any:
    """The table class inside an annotation such as `list[Span] | None`, or None."""
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        return annotation if issubclass(annotation, BaseModel) else None
    for argument in typing.get_args(annotation):
        if table := _table_in(argument):
            return table
    return None


def _keys_at(path: KeyPath) -> list[str]:
    """The keys that the table at `path` may have."""
    table: Any = Scenario
    for key in path:
        if key in table.model_fields:
            table = _table_in(table.model_fields[key].annotation) or table
    return list(table.model_fields)
