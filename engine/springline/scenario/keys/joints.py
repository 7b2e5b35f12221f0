"""The `[joints]` of a scenario: the laws between blocks."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from springline.scenario import fields as f
from springline.scenario.fields import Table

MOST_OWN_JOINTS = 200

Crushing = Annotated[f.Stress, Field(gt=0)]


class Joint(Table):
    friction: f.Angle
    cohesion: f.Strength = 0.0
    tension: f.Strength = 0.0
    residual_friction: f.Angle | None = None  # the friction, unless given
    residual_cohesion: f.Strength = 0.0
    stiffness: f.JointStiffness = 100e9
    normal_stiffness: f.JointStiffness | None = None
    shear_stiffness: f.JointStiffness | None = None
    crushing: Crushing | None = None
    fracture_energy: f.FractureEnergy | None = None  # without it, the bond is brittle
    shear_fracture_energy: f.FractureEnergy | None = None  # the fracture energy, unless given

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if complaint := self.complaint():
            raise ValueError(complaint)
        return self

    def complaint(self) -> str | None:
        """Return the reason why these strengths cannot go together, or None if they can."""
        if (self.residual_friction or 0) > self.friction or self.residual_cohesion > self.cohesion:
            return "has a residual strength above its peak. Raise friction or cohesion to match."
        if self.crushing and max(self.tension, self.cohesion) >= self.crushing:
            return "has a tension or cohesion that is not below its crushing strength. Check their units."
        if self.shear_fracture_energy and not self.fracture_energy:
            return "has a shear_fracture_energy but no fracture_energy. Give both."
        return self._softening_complaint() if self.fracture_energy else None

    def _softening_complaint(self) -> str | None:
        if not (self.tension or self.cohesion):
            return "has a fracture_energy but no bond to break. Add tension and cohesion, or remove it."
        if self.shears_before_it_cracks:
            return (
                "has a tension above its cohesion over tan(friction), so it would shear before it could crack. "
                f"Give a cohesion of at least {self.least_cohesion / 1e3:.4g} kPa, or less tension."
            )
        normal, shear = self.stiffnesses
        stored = {
            "fracture_energy": (self.fracture_energy, self.tension**2 / (2 * normal)),
            "shear_fracture_energy": (self.sliding_energy, (self.cohesion - self.residual_cohesion) ** 2 / (2 * shear)),
        }
        for key, (given, least) in stored.items():
            if given and given <= least:
                return (
                    f"has a {key} below the {least / 1e3:.3g} N/mm that its springs hold when the bond gives way. "
                    "Check its unit, or raise the stiffness."
                )
        return None

    @property
    def least_cohesion(self) -> float:
        """The least cohesion [Pa] with which the Coulomb line leaves room for the tensile strength."""
        return self.tension * math.tan(math.radians(self.friction))

    @property
    def shears_before_it_cracks(self) -> bool:
        return self.cohesion < self.least_cohesion * (1 - 1e-9)

    @property
    def is_mortared(self) -> bool:
        return bool(self.tension or self.cohesion)

    @property
    def sliding_energy(self) -> float | None:
        """The fracture energy [J/m²] that the cohesion absorbs as it softens in shear."""
        return self.shear_fracture_energy or self.fracture_energy

    @property
    def sliding_friction(self) -> float:
        """The friction angle [degrees] once the joint has failed: the residual one, or else the only one."""
        return self.friction if self.residual_friction is None else self.residual_friction

    @property
    def stiffnesses(self) -> tuple[float, float]:
        """Normal and shear stiffness [Pa/m]."""
        return self.normal_stiffness or self.stiffness, self.shear_stiffness or self.stiffness


class OwnJoint(Table):
    """Some joints, and the properties in which they differ from the law that would govern them."""

    joints: Annotated[list[Annotated[int, Field(ge=0)]], f.Listed, Field(min_length=1)] | None = None
    span: f.Count | None = None  # the span that those bed joints are in; the first, unless given
    ring: f.Count | None = None  # from the intrados; every ring, unless given
    between: Annotated[list[f.Name], Field(min_length=2, max_length=2)] | None = None  # blocks, or groups of them
    friction: f.Angle | None = None
    cohesion: f.Strength | None = None
    tension: f.Strength | None = None
    residual_friction: f.Angle | None = None
    residual_cohesion: f.Strength | None = None
    stiffness: f.JointStiffness | None = None
    normal_stiffness: f.JointStiffness | None = None
    shear_stiffness: f.JointStiffness | None = None
    crushing: Crushing | None = None
    fracture_energy: f.FractureEnergy | None = None
    shear_fracture_energy: f.FractureEnergy | None = None

    @model_validator(mode="after")
    def _names_joints_and_changes_them(self) -> Self:
        if (self.joints is None) == (self.between is None):
            raise ValueError('needs either joints = [7, 8] or between = ["left support", "voussoir 1"].')
        if self.between and (self.span or self.ring):
            raise ValueError("has a span or a ring, which go with joints = [...], not with between.")
        if not self.changes:
            raise ValueError("changes nothing. Give it a friction, a strength or a stiffness.")
        return self

    @property
    def changes(self) -> dict[str, Any]:
        return {key: value for key in Joint.model_fields if (value := getattr(self, key)) is not None}

    def applied_to(self, usual: Joint) -> Joint:
        """Return the `usual` law with these changes, not yet checked.

        Usual values that the changes leave without meaning are capped or dropped.
        """
        law = usual.model_copy(update=self.changes)
        kept: dict[str, Any] = {"residual_cohesion": min(usual.residual_cohesion, law.cohesion)}
        if usual.residual_friction is not None:
            kept["residual_friction"] = min(usual.residual_friction, law.friction)
        if self.stiffness:
            kept |= {"normal_stiffness": None, "shear_stiffness": None}
        if not law.is_mortared:
            kept |= {"fracture_energy": None, "shear_fracture_energy": None}
        return law.model_copy(update=kept | self.changes)


class Joints(Table):
    masonry: Joint | None = None
    rings: Joint | None = None  # between separated rings; as masonry, unless given
    fill: Joint | None = None
    own: list[OwnJoint] = Field(default_factory=list, max_length=MOST_OWN_JOINTS)

    @property
    def usual(self) -> dict[str, Joint]:
        """The laws for masonry, rings and fill that are given, by name."""
        laws = {"masonry": self.masonry, "rings": self.rings, "fill": self.fill}
        return {name: law for name, law in laws.items() if law}

    @property
    def given(self) -> dict[str, Joint | OwnJoint]:
        """Every table of joint properties that is given, by its key after "joints."."""
        return self.usual | {f"own.{number}": own for number, own in enumerate(self.own, start=1)}
