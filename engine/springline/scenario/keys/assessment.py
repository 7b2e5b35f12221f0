"""The `[assessment]` of a scenario: which trains, how fast, and with what partial factors."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, ValidatorFunctionWrapHandler, WrapValidator

from springline.scenario import fields as f
from springline.scenario.fields import Table

MOST_TRAINS = 40
FASTEST_LINE = 150.0  # [m/s]

Factor = Annotated[f.Number, Field(ge=0.1, le=10)]


def _is_a_line_speed(speed: float) -> float:
    if not 1 <= speed <= FASTEST_LINE:
        raise ValueError(f'is not from 1 to {FASTEST_LINE:g} m/s. A bare number is in m/s, so write "200 km/h", say.')
    return speed


class Factors(Table):
    traffic: Factor = 1.0
    permanent: Annotated[list[Factor], f.Listed, Field(min_length=1, max_length=2)] = Field(
        default_factory=lambda: [1.0]
    )
    crushing: Factor = 1.0  # divides the strength

    @property
    def on_permanent_load(self) -> list[float]:
        """The low and high factors on permanent load. One alone is tried beside 1, as weight can hold an arch up."""
        return sorted({*self.permanent} if len(self.permanent) > 1 else {1.0, *self.permanent})

    @property
    def are_given(self) -> bool:
        return {self.traffic, self.crushing, *self.permanent} != {1.0}


LineSpeed = Annotated[f.Speed, AfterValidator(_is_a_line_speed)]


class AssessedTrain(Table):
    """A train with a speed or a partial factor of its own."""

    name: str
    speed: LineSpeed | None = None  # the train's top speed
    factor: Factor | None = None  # in place of factors.traffic


def _name_or_table(entry: Any, handler: ValidatorFunctionWrapHandler) -> str | AssessedTrain:
    """Validate a train given by name or as a table. A union would put its branch's name into the key of an error."""
    if isinstance(entry, str):
        return entry
    if not isinstance(entry, dict | AssessedTrain):
        raise ValueError('is not a train. Write a name, or a table such as { name = "LM71", factor = 1.45 }.')
    return AssessedTrain.model_validate(entry)


TrainEntry = Annotated[str | AssessedTrain, WrapValidator(_name_or_table)]


class Assessment(Table):
    trains: Annotated[list[TrainEntry], f.Listed, Field(min_length=1, max_length=MOST_TRAINS)] | None = None
    line_speed: LineSpeed | None = None
    determinant_length: Annotated[f.Size, Field(ge=0.5, le=1000)] | None = None  # for Φ, φ′ and φ″
    maintenance: Annotated[Literal["standard", "careful"], f.Word] = "standard"  # of the track
    barrel_width: f.Size | None = None  # the width that carries one track
    factors: Factors = Field(default_factory=Factors)
