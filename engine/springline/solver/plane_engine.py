"""The two-dimensional implementation of the `Engine` protocol in common/engine.py."""

from dataclasses import dataclass

import numpy as np

from springline.errors import SolverError
from springline.model.geometry import Array
from springline.solver import contact_search, failures, stability
from springline.solver.arrays.layout import Layout
from springline.solver.arrays.state import State
from springline.solver.common.engine import Stepper
from springline.solver.constants import OVERLAP_LIMIT
from springline.solver.running.backends import Backend


@dataclass(frozen=True)
class PlaneEngine:
    """Deformable blocks in plane strain or plane stress."""

    layout: Layout

    @property
    def nodes(self) -> int:
        return len(self.layout.nodes)

    def stepper(self, backend: Backend, states: list[State]) -> Stepper[State]:
        from springline.solver.running.device import Device  # only now, as importing Taichi takes a second

        return Device.holding(backend, self.layout, states)

    def search_contacts(self, state: State) -> None:
        contact_search.search(self.layout, state)

    def scale_masses(self, state: State, heavier: float, earlier: Array | None) -> Array:
        mass = np.maximum(0.0 if earlier is None else earlier, stability.scaled_mass(self.layout, state))
        state.nodes.mobility[:] = stability.free_to_move(self.layout, state) / (mass * heavier)[:, None]
        return mass

    def check_stable(self, state: State) -> None:
        failures.check_stable(self.layout, state)

    def check_collapse_is_real(self, state: State) -> None:
        failures.check_collapse_is_real(self.layout, state)

    def overlap_error(self, state: State) -> SolverError:
        return failures.overlap_error(self.layout, state)

    def deepest_overlap(self, state: State) -> float:
        contacts = state.contacts
        depth = contacts.pressure / self.layout.joints.normal_stiffness[contacts.joint] * (contacts.length > 0)
        return float(np.max(depth / contacts.reach, initial=0)) / OVERLAP_LIMIT
