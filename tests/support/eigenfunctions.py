"""A heaving cylinder by matched eigenfunction expansions (Yeung 1981): no panels, no Capytaine."""

import numpy as np
from scipy import optimize, special

RHO, G = 1025.0, 9.81


def dispersion(frequency_hz: float, depth: float) -> float:
    nu = (2 * np.pi * frequency_hz) ** 2 / G
    return optimize.brentq(lambda k: k * np.tanh(k * depth) - nu, 1e-9, 1e3, xtol=1e-14)


def haskind_factor(frequency_hz: float, depth: float) -> float:
    """B / |F|^2 for a heaving body of revolution."""
    omega, k = 2 * np.pi * frequency_hz, dispersion(frequency_hz, depth)
    group_velocity = omega / (2 * k) * (1 + 2 * k * depth / np.sinh(min(2 * k * depth, 500)))
    return k / (4 * RHO * G * group_velocity)


def cylinder(
    radius: float, draft: float, depth: float, frequency_hz: float, terms: int = 500
) -> tuple[float, float, float]:
    """Added mass, damping and the size of the excitation."""
    omega, k, gap = 2 * np.pi * frequency_hz, dispersion(frequency_hz, depth), depth - draft
    roots = np.arange(1, terms) * np.pi / depth
    for _ in range(60):
        roots = (np.arange(1, terms) * np.pi - np.arctan(omega**2 / G / roots)) / depth
    outer = np.r_[-1j * k, roots]
    index = np.arange(round(terms * gap / depth))
    inner, sign = index * np.pi / gap, (-1.0) ** index

    overlap = sign[:, None] * outer * np.sin(outer * gap) / (outer**2 - inner[:, None] ** 2)
    norm = depth / 2 + np.sin(2 * outer * depth) / (4 * outer)
    overlap = overlap / np.sqrt(norm)
    outer_slope = -outer * special.kve(1, outer * radius) / special.kve(0, outer * radius)
    ratio = special.ive(1, inner * radius) / special.ive(0, inner * radius)
    particular = np.r_[gap**2 / 6 - radius**2 / 4, sign[1:] / inner[1:] ** 2]

    through = (overlap / outer_slope) @ overlap.T
    system = np.diag(np.where(index, gap / 2, gap)) - through * (inner * ratio)
    alpha = np.linalg.solve(system, -particular - radius / (2 * gap) * through[:, 0])
    on_keel = np.r_[radius**2 / 2, sign[1:] * radius * ratio[1:] / inner[1:]]
    force = 2 * np.pi * RHO * (gap * radius**2 / 4 - radius**4 / (16 * gap) + alpha @ on_keel)
    damping = omega * force.imag
    return force.real, damping, np.sqrt(damping / haskind_factor(frequency_hz, depth))
