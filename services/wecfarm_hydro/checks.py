"""Physical checks on every solve, since an optimiser will find any fault that gives power."""

from dataclasses import dataclass

import numpy as np

from wecfarm_common.errors import SolverError
from wecfarm_common.geometry.wetted import PANELS_PER_WAVE
from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.device.axisymmetric.problem import HullProblem
from wecfarm_hydro.device.operators import Problem
from wecfarm_hydro.operator import NARROW_GAP

_REPORT_ABOVE = 0.01  # the accuracy that the default mesh promises
_SECTORS_PER_WAVE = 10


@dataclass(frozen=True)
class Repaired:
    """Symmetric radiation matrices with passive damping, and the faults that the raw ones had."""

    radiation: Complexes
    reciprocity_error: Reals
    passivity_error: Reals


def repair(radiation: Complexes) -> Repaired:
    """Make each A + i B / w [..., i, i] symmetric, and B positive semidefinite, by the smallest
    change."""
    if not np.isfinite(radiation).all():
        raise SolverError("the hydrodynamic solve gave coefficients that are not finite")
    symmetric = (radiation + radiation.mT) / 2
    largest = np.abs(radiation).max(axis=(-2, -1), initial=1e-12)
    asymmetry = np.abs(radiation - radiation.mT).max(axis=(-2, -1)) / largest
    if _is_positive_definite(symmetric.imag):
        return Repaired(symmetric, asymmetry, passivity_error=0 * asymmetry)
    values, vectors = np.linalg.eigh(symmetric.imag)
    active = (vectors * np.minimum(values, 0)[..., None, :]) @ vectors.mT
    # Damping that has all but vanished is noise, and is judged against the added mass instead.
    damping_scale = np.maximum(values[..., -1], 1e-4 * largest)
    return Repaired(
        symmetric - 0.5j * (active + active.mT),
        reciprocity_error=asymmetry,
        passivity_error=np.maximum(-values[..., 0], 0) / damping_scale,
    )


def repair_vjp(radiation: Complexes, added_mass: Reals, damping: Reals) -> Complexes:
    """The vector-Jacobian product: from a sum's sensitivities to the repaired A and B / w, its
    weights on the raw `radiation`. The sum is the real part of the weights times the matrix.

    Clipping eigenvalues has the derivative of Daleckii and Krein: a divided difference for each
    pair of them.
    """
    if not _is_positive_definite(symmetric := radiation.imag + radiation.imag.mT):
        values, vectors = np.linalg.eigh(symmetric)
        kept, size = np.maximum(values, 0)[..., None], np.abs(values)[..., None]
        passed = (kept + kept.mT) / np.maximum(size + size.mT, 1e-300)
        damping = vectors @ (passed * (vectors.mT @ damping @ vectors)) @ vectors.mT
    weights = added_mass - 1j * damping
    return (weights + weights.mT) / 2


def _is_positive_definite(matrices: Reals) -> bool:
    """Cholesky's factorisation tells at a small part of the cost of the eigenvalues."""
    try:
        np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return False
    return True


def fault_warnings(
    reciprocity_error: float, passivity_error: float, tolerance: float = 0.0
) -> list[str]:
    """A fault within the request's `tolerance` may be the truncation's, and not the mesh's."""
    faults = {"symmetric": reciprocity_error, "passive": passivity_error}
    return [
        f"The hydrodynamic coefficients were more than 1% short of {quality} and were repaired. "
        "Refine the mesh before trusting them."
        for quality, error in faults.items()
        if error > max(_REPORT_ABOVE, tolerance)
    ]


def resolution_warnings(shortest: Problem, gap: float) -> list[str]:
    """What the mesh cannot resolve. `shortest` is the problem at the highest frequency."""
    warnings, narrowest = [], {"between hulls": gap}
    if isinstance(shortest, HullProblem):
        panels = _SECTORS_PER_WAVE
        is_resolved = shortest.wavenumber * panels <= shortest.mesh.sectors
        narrowest["under the keel"] = 4 * (shortest.depth - shortest.draft)
        if shortest.mesh.is_the_papers and shortest.may_be_irregular:
            warnings.append(
                "The highest frequencies may be irregular ones, which the paper's mesh does not "
                "remove. Use a graded mesh."
            )
    else:
        panels = PANELS_PER_WAVE
        is_resolved = shortest.wavenumber <= shortest.model.resolved_wavenumber
    if not is_resolved:
        warnings.append(
            f"The shortest waves span fewer than {panels} panels. Refine the mesh. If you chose "
            "the frequencies yourself, you can instead drop the highest."
        )
    return warnings + [
        f"The gap {place} is too narrow to resolve; the coefficients may be more than 1% out."
        for place, width in narrowest.items()
        if width < NARROW_GAP
    ]
