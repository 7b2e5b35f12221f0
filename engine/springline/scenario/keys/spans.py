"""The tables that describe a bridge."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from springline.scenario import fields as f
from springline.scenario.fields import Table

Shape = Literal["segmental", "semicircular", "elliptical", "parabolic", "three-centred", "pointed", "surveyed"]


class Span(Table):
    shape: Annotated[Shape, f.Word] = "segmental"
    span: f.Size | None = None  # clear, between the intrados springings
    rise: f.Size | None = None
    haunch_radius: f.Size | None = None  # of a three-centred arch
    survey: str | None = None  # CSV of points on the intrados
    thickness: f.Size  # at the crown, of all rings together
    springing_thickness: f.Size | None = None
    voussoirs: Annotated[f.Count, Field(ge=3, le=1000)]  # in each ring
    rings: Annotated[f.Count, Field(le=10)] = 1
    separated: bool = False
    material: f.Key

    def complaint(self) -> tuple[str, str] | None:
        """Return a key that does not suit the others and the reason, or None if all agree."""
        if self.separated and self.rings == 1:
            return "separated", "needs more than one ring. Set rings = 2, say."
        if self.haunch_radius and self.shape != "three-centred":
            return "haunch_radius", 'is for shape = "three-centred". Remove it.'
        if self.shape == "surveyed" or self.survey:
            return self._survey_complaint()
        return self._dimension_complaint()

    def _survey_complaint(self) -> tuple[str, str] | None:
        if self.shape != "surveyed" or not self.survey:
            return "survey", 'and shape = "surveyed" go together. Give both.'
        for key in ("span", "rise"):
            if getattr(self, key):
                return key, "comes from the survey. Remove it."
        return None

    def _dimension_complaint(self) -> tuple[str, str] | None:
        if not self.span:
            return "span", "is missing. Add it."
        if not self.rise and self.shape != "semicircular":
            return "rise", "is missing. Add it."
        half = self.span / 2
        rise = self.rise or half
        if self.shape == "semicircular" and not math.isclose(rise, half, rel_tol=1e-3):
            return "rise", f'is not that of a semicircle, {half:g} m. Remove it, or use shape = "segmental".'
        if self.shape in ("segmental", "three-centred") and rise > half * (1 + 1e-9):
            return "rise", f'is beyond a semicircle. Give at most {half:g} m, or use shape = "pointed".'
        if self.shape == "pointed" and rise < half:
            return "rise", f"is too low for a pointed arch. Give more than half the span, {half:g} m."
        if self.haunch_radius and self.haunch_radius >= rise:
            return "haunch_radius", "must be less than the rise."
        if self.thickness > half:
            return "thickness", "is over half the span. Give it in metres."
        return None


class Piers(Table):
    """The piers between the spans, which are all alike and stand on rigid bases."""

    material: f.Key
    width: f.Size
    height: f.Size  # up to the springings
    courses: Annotated[f.Count, Field(le=100)] = 4


class Backing(Table):
    material: f.Key
    height: f.Size  # above the springings


class Layer(Table):
    material: f.Key
    thickness: f.Size


class Fill(Table):
    material: f.Key  # below any layers
    cover: Annotated[f.Size, Field(ge=0.02)]
    extent: f.Size
    layers: list[Layer] = Field(default_factory=list, max_length=20)  # from the surface down


class Foundation(Table):
    material: f.Key
    width: f.Size
    depth: f.Size


class Subsoil(Table):
    material: f.Key
    depth: f.Size


_NEEDS = {"lost-mortar": {"joints", "depth"}, "material": {"blocks", "material"}, "movement": {"support", "by"}}


class Defect(Table):
    kind: Annotated[Literal["lost-mortar", "material", "movement"], f.Word]
    joints: Annotated[list[Annotated[int, Field(ge=0)]], f.Listed] | None = None  # from 0 at the left springing
    span: f.Count = 1  # the span that the joints are in
    depth: f.Size | None = None  # from the intrados
    blocks: Annotated[list[f.Name], f.Listed] | None = None
    material: f.Key | None = None
    support: f.Name | None = None
    by: f.Point | None = None

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        keys_of_all_kinds = set().union(*_NEEDS.values())
        given = {key for key in keys_of_all_kinds if getattr(self, key) is not None}
        if given != _NEEDS[self.kind]:
            raise ValueError(f"is of kind {self.kind}, which takes just {' and '.join(sorted(_NEEDS[self.kind]))}.")
        return self
