"""What the seabed adds to deep water, as a sum of the regular waves of `hull_waves`.

The Green functions of the two waters have the same singularity and meet the same free-surface
condition. In John's (1950) integrals their difference is therefore separable:

    integral of c(mu) Z(z) Z(z') J0(mu R) dmu,      Z = cosh(mu z) + nu / mu sinh(mu z),
    c = 4 mu^2 E / ((mu - nu) (mu - nu - (mu + nu) E)),      E = e^{-2 mu h}.

The path passes below the poles at nu and k. It is taken along a ray, where the trapezoidal rule in
log mu converges geometrically.
"""

import math
from functools import lru_cache

import numpy as np

from wecfarm_common.values import Complexes, Indices
from wecfarm_hydro.device.hull_waves import bessel_scale
from wecfarm_hydro.device.problem import HullProblem

TAYLOR_TERMS = 6
TAYLOR = slice(2, 2 + TAYLOR_TERMS)  # where they stand in an operator: after heave and the wave

_E_FOLDS = 15.0  # the error of the quadrature is about e^-15
_NARROWEST_CLEARANCE = 0.3  # radii; a closer seabed needs faster waves than the panels resolve
_DEEPEST_DRAFT = 25.0  # clearances; beyond it the waves overflow
_SHALLOWEST = 1.3  # times the hull's extent, for the Taylor series
_LARGEST_OMITTED = 7e-5  # its first omitted term, in the wave that reaches the seabed
_MOMENTS = 32
_DEGREE = np.add.outer(range(TAYLOR_TERMS), range(TAYLOR_TERMS))


def is_separable(problem: HullProblem) -> bool:
    """Whether `reflections` suits this hull and water."""
    clearance = problem.depth - problem.draft
    return clearance >= max(_NARROWEST_CLEARANCE, problem.draft / _DEEPEST_DRAFT)


def reflections(problem: HullProblem, max_order: int) -> tuple[Complexes, Complexes]:
    """The rates [wave] and the weights [order, wave] of the seabed's part of the Green function."""
    clearance = problem.depth - problem.draft
    tilt = math.atan(clearance) / 3  # at three times this, J0 grows as fast as the rest decays
    fastest = _E_FOLDS / 2 / (clearance * math.cos(tilt) - math.sin(tilt))
    rates, weights = _quadrature(problem.deep_wavenumber, problem.depth, tilt, fastest)
    return rates, weights * bessel_scale(rates, max_order) ** 2


def is_distant(problem: HullProblem) -> bool:
    """Whether `over_seabed` suits this hull and water."""
    k, degree = problem.wavenumber, 2 * TAYLOR_TERMS
    omitted = (k * problem.extent) ** degree / math.factorial(degree) * math.exp(-k * problem.depth)
    return problem.depth >= _SHALLOWEST * problem.extent and omitted <= _LARGEST_OMITTED


def over_seabed(deep: Complexes, problem: HullProblem) -> Complexes:
    """A deep-water operator that holds the `TAYLOR` waves, in the problem's depth.

    What the hull sends out comes back from the seabed, and is scattered again.
    """
    # Rounded, so that every hull at one site and frequency finds the same moments.
    moments = _moments(float(f"{problem.deep_wavenumber * problem.depth:.10g}"))
    scaled = moments * problem.depth ** (-1.0 - 2 * np.arange(_MOMENTS))
    degree, scale = _by_order(len(deep) - 1)
    returned = scale * scaled[degree] @ deep[:, TAYLOR]
    arriving = np.linalg.solve(np.eye(TAYLOR_TERMS) - returned[..., TAYLOR], returned)
    return deep + deep[..., TAYLOR] @ arriving


@lru_cache(maxsize=32)
def _by_order(max_order: int) -> tuple[Indices, Complexes]:
    """[order, term, term]: which moment joins two Taylor waves, and its factor."""
    order = np.arange(max_order + 1)[:, None, None]
    return order + _DEGREE, bessel_scale(1.0, max_order)[:, None] ** 2


@lru_cache(maxsize=4096)
def _moments(nu_h: float) -> Complexes:
    """The integrals of c mu^2n in water of unit depth."""
    rates, weights = _quadrature(nu_h, 1.0, np.pi / 16, 2.0 * _MOMENTS)
    return weights @ np.vander(rates**2, _MOMENTS, increasing=True)


def _quadrature(
    nu: float, depth: float, tilt: float, fastest: float
) -> tuple[Complexes, Complexes]:
    """Rates and weights for the integral of -c / (4 pi), which is Capytaine's scale."""
    step, slowest = 2 * np.pi * tilt / _E_FOLDS, min(nu, 1 / depth) * math.exp(-_E_FOLDS / 3)
    mu = np.exp(np.arange(math.log(fastest), math.log(slowest), -step) - 1j * tilt)
    lost = np.expm1(-2 * mu * depth)  # E - 1
    kernel = mu**2 * np.exp(-2 * mu * depth) / ((mu - nu) * (2 * nu + (mu + nu) * lost))
    return mu, step / np.pi * mu * kernel
