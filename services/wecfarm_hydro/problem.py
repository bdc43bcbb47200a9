"""One hull in one wave, with lengths in hull radii.

Every array method returns scaled heave forces [problem, device]. Its first rows are each hull
heaving alone, as (A + i B / w) / (rho r^3); the rest are the headings, as F / (rho g r^2).
"""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.hydro import Mesh

# A hull that fits in a cylinder of radius 1 has no irregular frequency below w^2 r / g = 2.405.
# Errors grow on the way there, so the lid goes on a quarter earlier.
_LID_FROM = 0.75 * 2.405


@dataclass(frozen=True)
class HullProblem:
    """`depth` is infinite in deep water."""

    draft: float
    wavenumber: float
    depth: float
    mesh: Mesh

    @property
    def deep_wavenumber(self) -> float:
        """nu = w^2 r / g, the coefficient of the free-surface condition."""
        return float(self.wavenumber * np.tanh(self.wavenumber * self.depth))

    @property
    def needs_lid(self) -> bool:
        return self.deep_wavenumber > _LID_FROM

    def key(self) -> tuple[object, ...]:
        """Everything that tells this problem from another, for a cache."""
        return self.draft, self.wavenumber, self.depth, self.mesh.model_dump()
