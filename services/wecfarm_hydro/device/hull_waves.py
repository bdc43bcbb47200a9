"""Waves that are regular at the hull and meet the free-surface condition, at any complex rate mu.

They are J_m(mu r) (cosh(mu z) + nu / mu sinh(mu z)), scaled as the array's partial waves are.
An evanescent wave has mu = i eta. Each is an entire function of mu^2.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from wecfarm_common.values import Complexes, Reals

_CIRCLE = np.exp(2j * np.pi * np.arange(16) / 16)


def bessel_scale(rates: Complexes | float, max_order: int) -> Complexes:
    """[order, rate]: J_m over the scaled wave of that order."""
    order = np.arange(max_order + 1)[:, None]
    return (rates / 2) ** order / special.gamma(order + 1)


def regular_waves(
    nu: float, rates: Complexes, max_order: int, points: Reals, normals: Reals
) -> Complexes:
    """Each wave and its normal derivative [2, order, point, rate], in the plane y = 0.

    The Bessel functions are summed as power series, which suits rates of up to about 35.
    """
    radius, z = points[:, :1], points[:, 2:]
    decaying = np.exp(rates * z)
    down, up = (rates + nu) / 2 * decaying, (rates - nu) / 2 / decaying
    vertical, d_vertical = (down + up) / rates, down - up

    term = np.arange(int(1.4 * np.abs(rates).max(initial=0)) + 10)
    order = np.arange(max_order + 1)[:, None, None]
    value = radius**order * radius ** (2 * term) * _bessel_series(max_order, len(term))
    slope = value * ((order + 2 * term) * normals[:, :1] / radius)
    powers = np.ascontiguousarray(np.vander(-(rates**2), len(term), increasing=True).T)
    radial, d_radial = (np.array([value, slope]) @ powers.view(float)).view(complex)
    d_normal = d_radial * vertical + radial * (d_vertical * normals[:, 2:])
    return np.array([radial * vertical, d_normal])


def taylor_waves(nu: float, terms: int, max_order: int, points: Reals, normals: Reals) -> Reals:
    """[2, order, point, term]: the coefficients of the waves in mu^2, by Cauchy's integral."""
    on_circle = regular_waves(nu, np.sqrt(_CIRCLE), max_order, points, normals)
    return (on_circle @ (_CIRCLE[:, None] ** -np.arange(terms) / len(_CIRCLE))).real


@lru_cache(maxsize=256)
def _bessel_series(max_order: int, terms: int) -> Reals:
    """[order, 1, term]."""
    order, term = np.arange(max_order + 1)[:, None, None], np.arange(terms)
    return 0.25**term / (special.gamma(term + 1) * special.poch(order + 1, term))
