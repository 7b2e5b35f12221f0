"""Taking the wanted columns from a user's file, with a warning of whatever is left out or assumed."""

import re
from collections.abc import Iterator
from pathlib import Path

from springline.readers.columns import Column, Columns, Sheet
from springline.scenario import units
from springline.scenario.schema import Scenario


def chosen_columns(scenario: Scenario, sheet: Sheet, wanted: list[Column], places: list[int]) -> Columns:
    """Return the `wanted` columns, which are at `places` in the sheet, and warn of any others."""
    table = sheet.columns(wanted, places)
    for heading in table.unused:
        used = " and ".join(column.names[0] for column in wanted)
        scenario.source.warn(f'The column "{heading}" of {Path(sheet.label).name} is not used. Only its {used} are.')
    for doubt in _unit_doubts(sheet, wanted, places):
        scenario.source.warn(doubt)
    return table


def _unit_doubts(sheet: Sheet, wanted: list[Column], places: list[int]) -> Iterator[str]:
    """Yield a warning if lengths are taken as metres, though a title or another column names another unit."""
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
