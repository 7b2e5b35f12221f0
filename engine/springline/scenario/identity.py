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
from springline.version import __version__

RESOLVED = "resolved-scenario.toml"
_WHICH_CASES = ("name", "sweep", "capacity", "shakedown", "modes", "train")  # each stored case names its own


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


def fingerprint(scenario: Scenario) -> str:
    """Changes with anything that can change a case's numbers, but not with which cases are asked for."""
    data = {key: value for key, value in as_data(scenario).items() if key not in _WHICH_CASES}
    data["load"].pop("magnitude", None)
    files = [scenario.source.files[name] for path, name in named_files(scenario) if path[0] != "train"]
    return digest([__version__, data, [hashlib.sha256(content).hexdigest() for content in files]])


def portable_copy(scenario: Scenario) -> dict[str, bytes]:
    """The resolved scenario and copies of its files, by their places in an output folder."""
    data, copies = as_data(scenario), {}
    names = list(dict.fromkeys(name for _, name in named_files(scenario)))
    for path, name in named_files(scenario):
        place = f"inputs/{names.index(name) + 1}/" + re.sub(r"[^\w.-]+", "-", Path(name).name).lstrip(".")
        copies[place] = scenario.source.files[name]
        table: Any = data
        for key in path[:-1]:
            table = table[key]
        table[path[-1]] = place
    return copies | {RESOLVED: tomli_w.dumps(data).encode()}
