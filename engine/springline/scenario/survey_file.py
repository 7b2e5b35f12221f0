"""The points of a survey, as a total station or a scanner exports them."""

import re
from dataclasses import dataclass, replace

from springline.errors import InputError
from springline.scenario import units
from springline.scenario.files import taken, text_of
from springline.scenario.schema import Scenario
from springline.scenario.tables import Column, Sheet, parse_sheet

MOST_POINTS = 20_000
FURTHEST = 1e9  # [m] from the datum

_X = Column(
    ("x", "easting", "eastings", "east", "e", "rechtswert", "chainage", "distance", "offset"), units.LENGTH, "m"
)
_Y = Column(("y", "northing", "northings", "north", "n", "hochwert", "offset"), units.LENGTH, "m")
_UP = Column(
    ("z", "level", "elevation", "elev", "height", "altitude", "rl", "hohe", "cote", "cota", "quota", "ht", "h"),
    units.LENGTH,
    "m",
)
_SECTION_UP = replace(_UP, names=("y", *_UP.names))
_NUMBERING = ("id", "point", "pt", "no", "nr", "number", "name", "p")


@dataclass(frozen=True)
class SurveyPoints:
    coordinates: list[list[float]]  # [m] two columns, or three; the last is the height
    lines: list[int]


def survey_points(scenario: Scenario, name: str) -> SurveyPoints:
    text = text_of(scenario, name)
    if (count := len(re.findall(r"(?m)^.*\d", text))) > MOST_POINTS + 100:  # before the time is spent on reading them
        raise InputError(f"{name} has about {count:,} points. The limit is {MOST_POINTS:,}: thin them out.")
    sheet = parse_sheet(name, text, [_X, _SECTION_UP])
    if len(sheet.data) > MOST_POINTS:
        raise InputError(f"{name} has {len(sheet.data):,} points. The limit is {MOST_POINTS:,}: thin them out.")
    places = _places(sheet)
    wanted = [_X, _Y, _UP] if len(places) == 3 else [_X, _SECTION_UP]
    # Levels to a millimetre have three decimals. As thousands of metres, they would be no arch.
    in_metres = all(units.LENGTH.are_alike(sheet.unit(place, _X) or "m", "m") for place in places)
    table = taken(scenario, replace(sheet, has_no_thousands=in_metres), wanted, places)
    for line, *point in zip(table.lines, *table.values, strict=True):
        if max(map(abs, point)) > FURTHEST:
            raise InputError(f"{name}, line {line}: a coordinate is absurdly large. Mend the row, or delete it.")
    return SurveyPoints(table.values, table.lines)


def _places(sheet: Sheet) -> list[int]:
    """Of x and the height, or of x, y and the height."""
    named = [found[0] for column in (_X, _Y, _UP) if len(found := sheet.headed(column)) == 1]
    if len(set(named)) == 3:
        return named
    spare = sheet.numeric
    if (
        len(spare) > 2
        and spare[0] not in named
        and (sheet.counts_rows(spare[0]) or set(sheet.words(spare[0])) & set(_NUMBERING))
    ):
        spare = spare[1:]
    if len(named) == 2 and len(spare) == 3 and not sheet.headed(_SECTION_UP):  # an easting and a northing
        return named + [place for place in spare if place not in named][:1]
    if len(set(named)) < 2 and len(spare) > 2 and not sheet.header:
        return spare[:3]
    return spare if len(spare) == 2 and not named else sheet.places([_X, _SECTION_UP])
