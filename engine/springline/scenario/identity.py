"""A scenario together with the files that it names: as a fingerprint, and as a copy that stands alone."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

import tomli_w

from springline.scenario.files import named_files
from springline.scenario.reader import as_data
from springline.scenario.schema import Scenario
from springline.scenario.source import KeyPath
from springline.scenario.units import with_prefix

REVISION = 2  # of the engine's numbers. A folder keeps the one that began it, and a cluster must share one.
_FINGERPRINT_FORMAT = 1  # with another, no stored folder would know its scenario
RESOLVED = "resolved-scenario.toml"
# Keys that only choose cases. Each stored case names its own.
_WHICH_CASES: dict[str, Any] = dict.fromkeys(("name", "sweep", "capacity", "shakedown", "modes", "train"), True)
_WHICH_CASES["load"] = {"magnitude"}


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


def fingerprint(scenario: Scenario) -> str:
    """Changes with anything that can change a case's numbers, but not with which cases are asked for."""
    # Defaults are left out, so that a key added to the format later does not change the fingerprint.
    data = scenario.model_dump(mode="json", exclude_defaults=True, exclude=_WHICH_CASES)
    files = [(path, scenario.source.files[name]) for path, name in named_files(scenario) if path[0] != "train"]
    for path, _ in files:  # what is in a file counts, and its name does not
        _rename(data, path, "")
    data = {key: value for key, value in data.items() if value}
    return digest([_FINGERPRINT_FORMAT, data, [hashlib.sha256(content).hexdigest() for _, content in files]])


def _rename(data: Any, path: KeyPath, name: str) -> None:
    for key in path[:-1]:
        data = data[key]
    data[path[-1]] = name


def portable_copy(scenario: Scenario) -> dict[str, bytes]:
    """The resolved scenario and copies of its files, by their places in an output folder."""
    data, copies = as_data(scenario), {}
    names = list(dict.fromkeys(name for _, name in named_files(scenario)))
    for path, name in named_files(scenario):
        place = f"inputs/{names.index(name) + 1}/" + re.sub(r"[^\w.-]+", "-", Path(name).name).lstrip(".")
        copies[place] = scenario.source.files[name]
        _rename(data, path, place)
    return copies | {RESOLVED: tomli_w.dumps(readable(data)).encode()}


def readable(data: Any) -> Any:
    """A scenario's data with its forces and stresses in the units that engineers use."""
    if isinstance(data, dict):
        return {key: value if key == "name" else readable(value) for key, value in data.items()}
    if isinstance(data, list):
        return [readable(value) for value in data]
    return with_prefix(data) if isinstance(data, str) else data
