"""The comparison of a survey with the ring that was fitted to it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from springline.bridge.parts import BedJoint
from springline.output.result import NOT_IN_JSON, Picture

if TYPE_CHECKING:
    from springline.bridge.survey.fit import Survey


@dataclass(frozen=True, kw_only=True)
class SurveyFit:
    """How well one span follows its survey. Lengths are in metres.

    Attributes
    ----------
    span_number, file, points : int, str, int
    span, rise : float
        Of the fitted intrados.
    misfit, largest_misfit : float
        The root mean square and the largest of the distances from the curve, of the points that were used.
    stray_lines : list of int
        The lines of the file that were left out.
    left_springing : tuple of float
        The surveyed point that is nearest to it, in the file's own coordinates.
    """

    span_number: int
    file: str
    points: int
    span: float
    rise: float
    misfit: float
    largest_misfit: float
    stray_lines: list[int]
    left_springing: tuple[float, ...]
    survey: "Survey" = field(repr=False, compare=False, metadata=NOT_IN_JSON)

    @classmethod
    def of(cls, span_number: int, survey: "Survey") -> "SurveyFit":
        misses, (x, y) = survey.misses[~survey.is_outlier], survey.curve.T
        return cls(
            span_number=span_number,
            file=Path(survey.file).name,
            points=len(survey.points),
            span=float(x[-1]),
            rise=float((y - y[-1] * x / x[-1]).max()),
            misfit=float(np.sqrt((misses**2).mean())),
            largest_misfit=float(np.abs(misses).max()),
            stray_lines=sorted(survey.lines[survey.is_outlier].tolist()),
            left_springing=survey.left_springing,
            survey=survey,
        )

    def in_words(self) -> str:
        place = ", ".join(f"{value:.2f}" for value in self.left_springing)
        return (
            f"{self.file} gives a span of {self.span:.3f} m and a rise of {self.rise:.3f} m, with the left springing "
            f"at ({place}). The misfit of its {self.points - len(self.stray_lines):,} points is "
            f"{self.misfit * 1e3:.1f} mm (root mean square), and at most {self.largest_misfit * 1e3:.1f} mm."
        )

    def picture(self, rings: list[list[BedJoint]]) -> Picture:
        """Draw the survey against the fitted ring. `rings` are the joints of this span, from the intrados outwards."""
        from springline.output.plots import drawing  # Matplotlib is slow to import

        survey, is_outlier = self.survey, self.survey.is_outlier
        figure, (shape, misfit) = drawing.charts(2, height=6.2, height_ratios=[2.4, 1])
        joints = np.array([[joint.intrados, joint.extrados] for ring in rings for joint in ring])
        joints = joints - rings[0][0].intrados
        extrados = joints[-len(rings[-1]) :, 1]
        shape.fill(*np.vstack([survey.curve, extrados[::-1]]).T, color=drawing.ROLE_COLOURS["voussoir"], label="ring")
        shape.plot(*joints.T, color="#555", linewidth=0.6)
        size = 4 if self.points < 200 else 1
        for axes, heights in ((shape, survey.points[:, 1]), (misfit, survey.misses * 1e3)):
            axes.plot(
                survey.points[~is_outlier, 0], heights[~is_outlier], "o", markersize=size, color="C0", label="surveyed"
            )
        if is_outlier.any():
            limits = {"xlim": shape.get_xlim(), "ylim": (-0.3 * self.rise, 1.1 * shape.get_ylim()[1])}
            shape.plot(*survey.points[is_outlier].T, "x", markersize=size + 3, color="C3", label="outlier")
            shape.set(**limits)  # an outlier may be very far off
        shape.set(aspect="equal", ylabel="y (m)")
        drawing.legend_beside(shape)
        misfit.axhline(0, color="#555", linewidth=0.8)
        misfit.set(xlim=shape.get_xlim(), xlabel="x (m)", ylabel="outside the curve (mm)")
        return f"survey-{self.span_number}", f"The points of {self.file} against the fitted ring.", figure
