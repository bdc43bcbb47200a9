"""The cylindrical partial waves around a device. Lengths are in radii of its enclosing cylinder.

Wave 0 propagates, with horizontal wavenumber k. The others are evanescent, with rising decay rates
eta. Each has angular orders m, and is scaled to behave as radius^|m| on the axis, so that it
varies smoothly with eta^2 and nothing overflows.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from wecfarm_common.contracts.hydro import HydroRequest
from wecfarm_common.contracts.waves import wavenumber
from wecfarm_common.errors import InputError
from wecfarm_common.values import Complexes, Reals

_SLOWEST_DECAY = 1e-4  # slower waves add nothing to the deep-water integral
_NODES_PER_E_FOLD = 2.5
_EXACT_ROOTS = 12
_LOWEST_KR, _HIGHEST_KR = 1e-6, 50.0


@dataclass(frozen=True)
class Water:
    """The water at one frequency. `depth` is infinite in deep water."""

    wavenumber: float
    depth: float

    @property
    def deep_wavenumber(self) -> float:
        """nu = w^2 r / g, the coefficient of the free-surface condition."""
        return self.wavenumber * math.tanh(self.wavenumber * self.depth)


@dataclass(frozen=True)
class PartialWaves:
    """The Green function is the sum over the waves of `strength` Z(z) Z(z') C0(kappa R).

    C0 is the Hankel function for wave 0 and the modified Bessel function K0 for the rest.
    """

    wavenumber: float
    decay: Reals
    strength: Complexes


def scaled_wavenumbers(request: HydroRequest) -> list[float]:
    """k r for each frequency."""
    radius = request.reach_m
    scaled = (wavenumber(request.frequency_hz, request.depth_m) * radius).tolist()
    for index, kr in enumerate(scaled):
        if not _LOWEST_KR <= kr <= _HIGHEST_KR:
            raise InputError(
                f"{request.frequency_hz[index]:g} Hz gives k r = {kr:.2g} for a radius of "
                f"{radius:g} m, outside the range {_LOWEST_KR:g} to {_HIGHEST_KR:g} that is solved",
                "frequency_hz",
                index,
            )
    return scaled


def bessel_scale(rates: Complexes | float, max_order: int) -> NDArray[Any]:
    """[..., order, wave]: J_m or I_m over the scaled wave of that order, for rates [..., wave]."""
    order, factorial = _orders(max_order)
    return (np.atleast_1d(rates)[..., None, :] / 2) ** order / factorial


def hankel(x: Reals, max_order: int) -> Complexes:
    """H_m(x) [order, ...], by the stable upward recurrence."""
    values = np.empty((max(max_order, 1) + 1, *x.shape), complex)
    values[0].real, values[0].imag = special.j0(x), special.y0(x)
    values[1].real, values[1].imag = special.j1(x), special.y1(x)
    step = 2 / x
    for order in range(1, max_order):
        values[order + 1] = order * step * values[order] - values[order - 1]
    return values[: max_order + 1]


def bessel_k(x: Reals, max_order: int) -> Reals:
    """K_m(x) [order, ...], likewise."""
    values, step = [special.k0(x), special.k1(x)], 2 / x
    for order in range(1, max_order):
        values.append(order * step * values[-1] + values[-2])
    return np.array(values[: max_order + 1])


def partial_waves(water: Water, fastest_decay: float) -> PartialWaves:
    """The waves of this water, down to those that decay at `fastest_decay`."""
    if np.isinf(water.depth):
        return _with_strengths(water, *_log_quadrature(_SLOWEST_DECAY, fastest_decay))
    roots, widths, rest = _seabed_roots(water)
    if rest >= fastest_decay:
        return _with_strengths(water, roots[roots <= fastest_decay], widths[roots <= fastest_decay])
    nodes, weights = _log_quadrature(rest, fastest_decay)
    return _with_strengths(water, np.append(roots, nodes), np.append(widths, weights))


def tracked_waves(water: Water, fastest_decay: float, draft: float) -> PartialWaves:
    """Much the same waves, but as many at every frequency, so that each can be interpolated.

    They swing with depth as cos(eta z), so a deep device gets more of them.
    """
    density = _NODES_PER_E_FOLD * min(max(draft / 1.5, 1), 4)
    if np.isinf(water.depth):
        count = _node_count(fastest_decay / _SLOWEST_DECAY, density)
        return _with_strengths(water, *_log_quadrature(_SLOWEST_DECAY, fastest_decay, count))
    roots, widths, rest = _seabed_roots(water)
    below_fastest = fastest_decay * water.depth / np.pi  # root n lies just below n pi / h
    if below_fastest <= _EXACT_ROOTS + 1:
        count = int(np.ceil(below_fastest))
        return _with_strengths(water, roots[:count], widths[:count])
    count = _node_count(below_fastest / _EXACT_ROOTS, density)
    nodes, weights = _log_quadrature(rest, fastest_decay, count)
    return _with_strengths(water, np.append(roots, nodes), np.append(widths, weights))


def _with_strengths(water: Water, decay: Reals, width: Reals) -> PartialWaves:
    k, nu, depth = water.wavenumber, water.deep_wavenumber, water.depth
    group_factor = 1.0 if np.isinf(depth) else nu / k + k * depth * (1 - (nu / k) ** 2)
    evanescent = 4 / np.pi * width * decay**2 / (decay**2 + nu**2)
    strength = np.concatenate([[2j * np.pi * k / group_factor], evanescent]) / (-4 * np.pi)
    return PartialWaves(k, decay, strength)


def _seabed_roots(water: Water) -> tuple[Reals, Reals, float]:
    """The first roots of eta tan(eta h) = -nu, their widths, and where the crowded rest begin.

    Root n solves eta h + atan(nu / eta) = n pi and stands for a width d(eta)/dn. An integral
    stands for the rest.
    """
    # Rounded, so that every device at one site and frequency finds the same roots.
    roots, widths = _unit_depth_roots(float(f"{water.deep_wavenumber * water.depth:.10g}"))
    return roots[:-1] / water.depth, widths[:-1] / water.depth, roots[-1] / water.depth


@lru_cache(maxsize=4096)
def _unit_depth_roots(nu: float) -> tuple[Reals, Reals]:
    turns = np.pi * np.append(np.arange(1, _EXACT_ROOTS + 1), _EXACT_ROOTS + 0.5)
    eta = turns - np.arctan(nu / turns)
    for _ in range(5):
        slope = 1 - nu / (eta**2 + nu**2)
        eta = eta - (eta + np.arctan(nu / eta) - turns) / slope
    return eta, np.pi / slope


def _node_count(ratio: float, density: float = _NODES_PER_E_FOLD) -> int:
    return int(np.ceil(3 + density * np.log(ratio)))


@lru_cache(maxsize=8)
def _log_quadrature(low: float, high: float, count: int = 0) -> tuple[Reals, Reals]:
    span = np.log(high / low)
    points, weights = _gauss_legendre(count or _node_count(high / low))
    nodes = low * np.exp(span * (points + 1) / 2)
    return nodes, nodes * weights * span / 2


_gauss_legendre = cache(special.roots_legendre)


@cache
def _orders(highest: int) -> tuple[Reals, Reals]:
    """The orders and their factorials, as columns."""
    order = np.arange(highest + 1.0)[:, None]
    return order, special.factorial(order)


def wave_shapes(
    water: Water, decay: Reals, max_order: int, points: Reals, normals: Reals
) -> tuple[Reals, Reals]:
    """Each incoming wave and its normal derivative [order, point, wave], in the plane y = 0."""
    k, nu = water.wavenumber, water.deep_wavenumber
    radius, z = points[:, :1], points[:, 2:]
    direct, reflected = np.exp(k * z), np.exp(-k * (z + 2 * water.depth))
    at_surface = 1 + np.exp(-2 * k * water.depth)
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
