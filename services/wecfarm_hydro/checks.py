"""Physical checks on every solve, since an optimiser will find any fault that gives power."""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.errors import SolverError
from wecfarm_common.values import Complexes
from wecfarm_hydro.device.problem import HullProblem
from wecfarm_hydro.operator import NARROW_GAP

_REPORT_ABOVE = 0.01  # the accuracy that the default mesh promises
_PANELS_PER_WAVELENGTH = 10


@dataclass(frozen=True)
class Repaired:
    """A symmetric radiation matrix with passive damping, and the faults that the raw one had."""

    radiation: Complexes
    reciprocity_error: float
    passivity_error: float


def repair(radiation: Complexes) -> Repaired:
    """Make A + i B / w symmetric and B positive semidefinite, by the smallest change."""
    if not np.isfinite(radiation).all():
        raise SolverError("the hydrodynamic solve gave coefficients that are not finite")
    symmetric = (radiation + radiation.T) / 2
    largest = np.abs(radiation).max()
    values, vectors = np.linalg.eigh(symmetric.imag)
    active = (vectors * np.minimum(values, 0)) @ vectors.T
    # Damping that has all but vanished is noise, and is judged against the added mass instead.
    damping_scale = max(values.max(), 1e-4 * largest)
    return Repaired(
        symmetric - 0.5j * (active + active.T),
        reciprocity_error=float(np.abs(radiation - radiation.T).max() / largest),
        passivity_error=float(max(0, -values.min()) / damping_scale),
    )


def fault_warnings(reciprocity_error: float, passivity_error: float) -> list[str]:
    faults = {"symmetric": reciprocity_error, "passive": passivity_error}
    return [
        f"The hydrodynamic coefficients were more than 1% short of {quality} and were repaired. "
        "Refine the mesh before trusting them."
        for quality, error in faults.items()
        if error > _REPORT_ABOVE
    ]


def resolution_warnings(shortest: HullProblem, gap: float) -> list[str]:
    """What the mesh cannot resolve. `shortest` is the problem at the highest frequency."""
    warnings = []
    if shortest.wavenumber * _PANELS_PER_WAVELENGTH > shortest.mesh.sectors:
        warnings.append(
            f"The shortest waves span fewer than {_PANELS_PER_WAVELENGTH} panels. "
            "Refine the mesh or drop the highest frequencies."
        )
    if shortest.mesh.is_the_papers and shortest.may_be_irregular:
        warnings.append(
            "The highest frequencies may be irregular ones, which the paper's mesh does not "
            "remove. Use a graded mesh, or drop them."
        )
    narrowest = {"between hulls": gap, "under the keel": 4 * (shortest.depth - shortest.draft)}
    warnings += [
        f"The gap {place} is too narrow to resolve; the coefficients may be more than 1% out."
        for place, width in narrowest.items()
        if width < NARROW_GAP
    ]
    return warnings
