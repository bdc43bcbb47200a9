"""Cylindrical wave modes around a hull. Lengths are in hull radii; docs/theory.md derives them.

Mode 0 is the propagating wave, with horizontal wavenumber k. The others are evanescent, with
decay rates eta. Each has angular orders m, and is scaled to behave as radius^|m| on the axis, so
that it varies smoothly with eta^2 and nothing overflows.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy import special

from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.device.problem import HullProblem

_SLOWEST_DECAY = 1e-4  # slower modes add nothing to the deep-water integral
_NODES_PER_E_FOLD = 2.5
_EXACT_ROOTS = 12


@dataclass(frozen=True)
class Modes:
    """The Green function is the sum over modes of `strength` Z(z) Z(z') C0(kappa R).

    C0 is the Hankel function for mode 0 and the modified Bessel function K0 for the rest.
    """

    wavenumber: float
    decay: Reals
    strength: Complexes

    def scale(self, max_order: int) -> Reals:
        """[order, mode]: a Bessel function J_m or I_m over the scaled mode of that order."""
        order = np.arange(max_order + 1)[:, None]
        return (np.append(self.wavenumber, self.decay) / 2) ** order / _factorials(max_order)[
            :, None
        ]

    def outgoing(self, distance: Reals, max_order: int) -> Complexes:
        """[order, mode, distance]: H_m(k R) and K_m(eta R), by their stable upward recurrences."""
        kr, er = self.wavenumber * distance, np.outer(self.decay, distance)
        hankel = [special.j0(kr) + 1j * special.y0(kr), special.j1(kr) + 1j * special.y1(kr)]
        bessel_k = [special.k0(er), special.k1(er)]
        for order in range(1, max_order):
            hankel.append(2 * order / kr * hankel[-1] - hankel[-2])
            bessel_k.append(2 * order / er * bessel_k[-1] + bessel_k[-2])
        return np.concatenate([np.array(hankel)[:, None], bessel_k], axis=1)[: max_order + 1]


def water_modes(problem: HullProblem, fastest_decay: float) -> Modes:
    """The modes of the problem's water, down to those that decay at `fastest_decay`."""
    k, nu, depth = problem.wavenumber, problem.deep_wavenumber, problem.depth
    if np.isinf(depth):
        decay, width = _log_quadrature(_SLOWEST_DECAY, fastest_decay)
        group_factor = 1.0
    else:
        decay, width = _seabed_quadrature(nu, depth, fastest_decay)
        group_factor = nu / k + k * depth * (1 - (nu / k) ** 2)
    evanescent = 4 / np.pi * width * decay**2 / (decay**2 + nu**2)
    return Modes(k, decay, -np.append(2j * np.pi * k / group_factor, evanescent) / (4 * np.pi))


def _seabed_quadrature(nu: float, depth: float, fastest: float) -> tuple[Reals, Reals]:
    """The first roots of eta tan(eta h) = -nu, then an integral in place of the crowded rest.

    Root n solves eta h + atan(nu / eta) = n pi and stands for a width d(eta)/dn.
    """
    index = np.r_[1 : _EXACT_ROOTS + 1, _EXACT_ROOTS + 0.5]
    eta = (index - 0.25) * np.pi / depth
    for _ in range(6):
        slope = depth - nu / (eta**2 + nu**2)
        eta = eta - (eta * depth + np.arctan(nu / eta) - index * np.pi) / slope
    roots, widths, rest = eta[:-1], np.pi / slope[:-1], eta[-1]
    if rest >= fastest:
        return roots[roots <= fastest], widths[roots <= fastest]
    nodes, weights = _log_quadrature(rest, fastest)
    return np.r_[roots, nodes], np.r_[widths, weights]


@lru_cache(maxsize=8)
def _log_quadrature(low: float, high: float) -> tuple[Reals, Reals]:
    span = np.log(high / low)
    points, weights = _gauss_legendre(int(np.ceil(3 + _NODES_PER_E_FOLD * span)))
    nodes = low * np.exp(span * (points + 1) / 2)
    return nodes, nodes * weights * span / 2


_gauss_legendre = cache(special.roots_legendre)


@cache
def _factorials(highest: int) -> Reals:
    return special.factorial(np.arange(highest + 1))


def mode_shapes(
    problem: HullProblem, decay: Reals, max_order: int, points: Reals, normals: Reals
) -> tuple[Reals, Reals]:
    """Each incoming mode and its normal derivative [order, point, mode], in the plane y = 0."""
    k, nu = problem.wavenumber, problem.deep_wavenumber
    radius, z = points[:, :1], points[:, 2:]
    direct, reflected = np.exp(k * z), np.exp(-k * (z + 2 * problem.depth))
    at_surface = 1 + np.exp(-2 * k * problem.depth)
    cos, sin = np.cos(decay * z), np.sin(decay * z)
    vertical = np.hstack([(direct + reflected) / at_surface, cos + nu / decay * sin])
    d_vertical = np.hstack([k * (direct - reflected) / at_surface, nu * cos - decay * sin])

    # J_m and I_m are one hypergeometric function, of -k^2 and of eta^2.
    squared = np.r_[-(k**2), decay**2]
    order = np.arange(max_order + 2)[:, None, None]
    radial = radius**order * special.hyp0f1(order + 1, squared * radius**2 / 4)
    order, radial, following = order[:-1], radial[:-1], radial[1:]
    d_radial = order * radial / radius + squared / (2 * order + 2) * following

    normal_derivative = d_radial * vertical * normals[:, :1] + radial * d_vertical * normals[:, 2:]
    return radial * vertical, normal_derivative
