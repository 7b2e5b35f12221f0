"""What every analysis can be told, besides its own question."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

from springline.scenario.reader import load
from springline.scenario.schema import Scenario

Values = str | float | Iterable[float | str]  # numbers are SI; text may be a list or a range, with units
ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, Any]

_TRAIN = {"train": "train.name", "width": "train.width"}
_KEYS = {
    "sweep": {"speeds": "sweep.speeds", "loads": "sweep.loads", "passes": "sweep.passes", **_TRAIN},
    "cross": {"speed": "sweep.speeds", "load": "sweep.loads", "passes": "sweep.passes", **_TRAIN},
    "capacity": {"at": "capacity.at", "moving": "capacity.moving", "method": "capacity.method", **_TRAIN},
    "shakedown": {
        "loads": "shakedown.loads",
        "passes": "shakedown.passes",
        "both_ways": "shakedown.both_ways",
        **_TRAIN,
    },
    "modes": {"count": "modes.count"},
}


class Listener:
    """Hears how an analysis is going. This one ignores it all."""

    def note(self, text: str) -> None: ...

    def progress(self, label: str, share: float) -> None: ...


class Options(TypedDict, total=False):
    mesh: str | None  # standard or fine
    backend: str  # auto (the default), cpu, cuda, vulkan or metal
    precision: str | None  # f64 (the default, except on Metal) or f32
    threads: int | None  # all, by default
    out: str | os.PathLike[str] | bool | None  # a folder in which to keep cases and write results; True picks one
    force: bool  # use that folder even if it holds other work
    scheduler: str | None  # the address of a Dask scheduler
    listener: Listener


def keys_set_by(analysis: str, arguments: Mapping[str, Any]) -> dict[str, str]:
    """The scenario key that each of these arguments of an analysis stands for, if it is given."""
    keys = _KEYS.get(analysis, {}) | {"mesh": "mesh.preset"}
    return {name: key for name, key in keys.items() if arguments.get(name) is not None}


def resolve(analysis: str, scenario: ScenarioLike, options: Options, arguments: Mapping[str, Any]) -> Scenario:
    """The scenario with an analysis's arguments written into it, so that they are checked and saved like the rest."""
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unexpected argument {unknown.pop()!r}")
    arguments = {**arguments, "mesh": options.get("mesh")}
    given = {key: arguments[name] for name, key in keys_set_by(analysis, arguments).items()}
    for key in given.keys() & {"sweep.loads", "shakedown.loads"}:  # in Python, a number is in SI
        if not isinstance(given[key], str):
            loads = given[key] if isinstance(given[key], Iterable) else [given[key]]
            given[key] = [value if isinstance(value, str) else f"{float(value)!r} N/m" for value in loads]
    train = given.get("train.name")
    if train is not None:  # a file given as an argument is found from here, not from the scenario
        given["train.name"] = os.path.abspath(train) if os.path.isfile(train) else os.fspath(train)  # noqa: PTH100, PTH113
    after = load(scenario, given)
    if not isinstance(before := scenario, Scenario):
        return after
    for key in given:
        table, name = key.split(".")
        replaced = getattr(getattr(before, table), name) != getattr(getattr(after, table), name)
        if replaced and (table, name) in before.source.overridden:
            after.source.warn(f"{key} was set twice, and the flag or argument replaces the other value.")
    return after
