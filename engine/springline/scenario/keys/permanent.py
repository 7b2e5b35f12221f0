"""The tables of what lies on a bridge permanently: the track, and the `[[permanent]]` loads."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from springline.scenario import fields as f
from springline.scenario import units
from springline.scenario.fields import Table

BALLAST_SPREAD = 0.25  # of a load, to each side for each unit of depth
SLEEPER_DEPTH = 0.22  # [m]
RAILS = {"60E1": 3038e-8, "54E1": 2338e-8}  # [m⁴] second moments of area
LIGHTEST_RAIL, HEAVIEST_RAIL = 100e-8, 10_000e-8  # [m⁴]
_NEEDS = {"point": {"x", "force"}, "strip": {"x", "pressure"}, "surfacing": {"thickness", "density"}}


def _rail(value: Any) -> str:
    """A rail's name as it is listed here, or its second moment of area as it was written."""
    text = str(value).strip()
    if unquoted := [name for name in RAILS if value == float(name)]:  # TOML reads 60E1 as the number 600
        return unquoted[0]
    if (name := text.upper().replace(" ", "")) in RAILS:
        return name
    try:
        second_moment = units.SECOND_MOMENT.parse(text)
    except ValueError as error:
        if "ambiguous" in str(error):
            raise
        raise ValueError(
            f'is not known. Use {", ".join(RAILS)} or a second moment of area, as in "1816 cm4".'
        ) from None
    if not LIGHTEST_RAIL <= second_moment <= HEAVIEST_RAIL:
        raise ValueError(f"is not from {LIGHTEST_RAIL * 1e8:g} to {HEAVIEST_RAIL * 1e8:g} cm4. It is for one rail.")
    return text


class Track(Table):
    rail: Annotated[str, BeforeValidator(_rail)] = "60E1"
    seat_stiffness: Annotated[f.Spring, Field(ge=5e6, le=2e9)] = 44e6  # of pad and ballast, under one rail
    sleeper_spacing: Annotated[f.Size, Field(le=2)] = 0.6
    sleeper_width: Annotated[f.Size, Field(le=2)] = 0.25
    sleeper_length: Annotated[f.Size, Field(le=10)] = 2.6
    ballast_depth: Annotated[f.Length, Field(ge=0, le=5)] = 0.3  # below the sleepers
    ballast_in_fill: Annotated[f.Length, Field(ge=0, le=5)] | None = None  # the part of that depth in the cover
    ballast_density: f.Density | None = None  # without it, the ballast above the fill weighs nothing
    weight: Annotated[f.LineLoad, Field(ge=0)] = 0.0  # per metre of track, of all above the ballast's depth

    @property
    def second_moment(self) -> float:
        """The second moment of area [m⁴] of one rail."""
        return RAILS.get(self.rail) or units.SECOND_MOMENT.parse(self.rail)


class Permanent(Table):
    kind: Annotated[Literal["point", "strip", "surfacing"], f.Word]
    x: Annotated[list[f.Length], f.Listed] | None = None  # a point's place, or the two ends of a strip
    force: Annotated[f.LineLoad, Field(gt=0)] | None = None
    pressure: Annotated[f.Stress, Field(gt=0)] | None = None
    thickness: f.Size | None = None
    density: f.Density | None = None

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        given = {key for key in set().union(*_NEEDS.values()) if getattr(self, key) is not None}
        if given != _NEEDS[self.kind]:
            raise ValueError(f"is of kind {self.kind}, which takes just {' and '.join(sorted(_NEEDS[self.kind]))}.")
        if self.kind == "point" and len(self.x or []) != 1:
            raise ValueError("is a point, so it has one x, in metres from the left springing.")
        if self.kind == "strip" and not len(self.x or []) == len(set(self.x or [])) == 2:
            raise ValueError("is a strip, so it needs x = [start, end], in metres from the left springing.")
        return self
