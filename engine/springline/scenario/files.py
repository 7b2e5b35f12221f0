"""The files that a scenario names. They are found relative to it, and read once, when it is loaded."""

import re
from collections.abc import Iterator
from pathlib import Path

from springline.errors import InputError
from springline.readers.columns import Column, Columns, Sheet
from springline.scenario import shipped, units
from springline.scenario.schema import Scenario
from springline.scenario.source import KeyPath
from springline.scenario.text import decode, read_bytes


def named_files(scenario: Scenario) -> list[tuple[KeyPath, str]]:
    """Every key that names a file, with the name."""
    found: list[tuple[KeyPath, str | None]] = []
    for i, span in enumerate(scenario.spans):
        found.append((("spans", i, "survey"), span.survey))
    if scenario.drawing:
        found.append((("drawing", "file"), scenario.drawing.file))
    for i, stage in enumerate(scenario.stages):
        if stage.shake:
            found.append((("stages", i, "shake", "record"), stage.shake.record))
        for table in ("forces", "pressures"):
            for j, load in enumerate(getattr(stage, table) or []):
                found.append((("stages", i, table, j, "record"), load.record))
    if scenario.train.name and not is_load_model(scenario.train.name):
        found.append((("train", "name"), scenario.train.name))
    for i, train in enumerate(scenario.assessment.trains or []):
        key, name = ((), train) if isinstance(train, str) else (("name",), train.name)
        found.append((("assessment", "trains", i, *key), None if is_load_model(name) else name))
    return [(path, name) for path, name in found if name]


def is_load_model(name: str) -> bool:
    """Whether a train's name is not that of a file."""
    return not Path(name).suffix and (len(Path(name).parts) <= 1 or bool(re.fullmatch(r"(?i)\s*SW\s*/\s*\d\s*", name)))


def read_named_files(scenario: Scenario) -> None:
    source = scenario.source
    for path, name in named_files(scenario):
        if name not in source.files:
            file = source.folder / Path(name.replace("\\", "/")).expanduser()
            if not file.exists() and name in shipped.data_files():  # so that what `new` prints works anywhere
                source.warn(
                    f"There is no {name} beside the scenario, so the made-up one that comes with springline is used."
                )
                file = shipped.folder() / name
            try:
                source.files[name] = read_bytes(file)
            except InputError as error:
                raise scenario.error(path, f"names a file that is of no use: {error}") from None


def text_of(scenario: Scenario, name: str) -> str:
    return decode(scenario.source.files[name], name)


def taken(scenario: Scenario, sheet: Sheet, wanted: list[Column], places: list[int] | None = None) -> Columns:
    """The `wanted` columns, with a warning of the others."""
    places = places or sheet.places(wanted)
    table = sheet.columns(wanted, places)
    for heading in table.unused:
        used = " and ".join(column.names[0] for column in wanted)
        scenario.source.warn(f'The column "{heading}" of {Path(sheet.label).name} is not used. Only its {used} are.')
    for doubt in _unit_doubts(sheet, wanted, places):
        scenario.source.warn(doubt)
    return table


def _unit_doubts(sheet: Sheet, wanted: list[Column], places: list[int]) -> Iterator[str]:
    """Of lengths that are taken as metres, though a title or another column names another unit."""
    own = [
        sheet.unit(place, column)
        for column, place in zip(wanted, places, strict=True)
        if column.dimension is units.LENGTH
    ]
    mentioned = [*filter(None, own), *re.findall(r"\b(?:in|units?)[\s:=]+(\w+)", sheet.titles)]
    others = [unit for unit in mentioned if units.LENGTH.knows(unit) and units.LENGTH.factor(unit) != 1]
    if others and None in own:
        yield (
            f'{Path(sheet.label).name} mentions "{others[0]}", but a column with no unit is taken as metres. '
            f'Give the unit in each heading, as in "x ({others[0]})".'
        )
