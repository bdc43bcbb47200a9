"""WAMIT's coefficients, from rows of numbers with no units to values in SI.

With L the length scale, A = rho L^k A', B = rho w L^k B', F = rho g L^m F' and C = rho g L^n C',
where each rotation adds 1 to k = 3, m = 2 and n = 2. Time is e^{+i w t}.
"""

from dataclasses import dataclass, field

import numpy as np

from wecfarm._coefficients.contents import Contents, Dof, FileBody, check_size, rigid_dofs
from wecfarm_common.contracts.waves import GRAVITY_M_S2
from wecfarm_common.errors import InputError
from wecfarm_common.values import Reals

_SAME_FREQUENCY = 1e-5
_MOST_DOFS = 3000


@dataclass(frozen=True)
class Setup:
    """What the head of a .out file says. `stiffness` holds rows of i, j and C'."""

    depth_m: float | None
    length_m: float = 1.0
    bodies: list[FileBody] = field(default_factory=list)
    stiffness: Reals | None = None
    notes: tuple[str, ...] = ()


def dimensional(radiation: Reals, forces: Reals, setup: Setup, density: float) -> Contents:
    """From rows of (Hz, i, j, A', B') and of (Hz, heading, i, Re F', Im F')."""
    if not len(radiation):
        raise InputError("holds no added mass and damping at any wave period")
    if not len(forces):
        raise InputError("holds no exciting forces; run WAMIT with the diffraction problem too")
    frequency_hz, heading_deg = np.unique(radiation[:, 0]), np.unique(forces[:, 1])
    numbers = np.intersect1d(np.intersect1d(radiation[:, 1], radiation[:, 2]), forces[:, 2])
    if not len(numbers) or numbers[0] < 1 or numbers[-1] > _MOST_DOFS or (numbers % 1).any():
        raise InputError("does not number its modes as WAMIT does, from 1")
    check_size(len(frequency_hz), len(heading_deg), len(numbers))
    dofs, bodies = _named(numbers.astype(int).tolist(), setup.bodies)
    matrices = _table(radiation, frequency_hz, numbers, numbers)
    excitation = _table(forces, frequency_hz, heading_deg, numbers)
    arm = setup.length_m ** np.array([(dof.axis or 0) >= 3 for dof in dofs])
    mass = density * setup.length_m**3 * np.outer(arm, arm)
    weight = density * GRAVITY_M_S2 * setup.length_m**2
    stiffness = None
    if setup.stiffness is not None and len(setup.stiffness):
        rows = np.column_stack([np.ones(len(setup.stiffness)), setup.stiffness])
        stiffness = (
            weight * np.outer(arm, arm) * _table(rows, np.ones(1), numbers, numbers)[0, ..., 0]
        )
    return Contents(
        frequency_hz=frequency_hz,
        heading_deg=heading_deg,
        bodies=bodies,
        dofs=dofs,
        added_mass=mass * matrices[..., 0],
        damping=mass * matrices[..., 1] * 2 * np.pi * frequency_hz[:, None, None],
        excitation=weight * arm * (excitation[..., 0] - 1j * excitation[..., 1]),
        density_kg_m3=density,
        depth_m=setup.depth_m,
        stiffness=stiffness,
        notes=setup.notes,
    )


def _named(numbers: list[int], bodies: list[FileBody]) -> tuple[list[Dof], list[FileBody]]:
    dofs = rigid_dofs(numbers)
    if not bodies:
        return dofs, [FileBody(f"body {index + 1}") for index in range(dofs[-1].body + 1)]
    if dofs[-1].body >= len(bodies) > 1:
        raise InputError("has generalised modes on several bodies; convert it with BEMIO first")
    flexible = [Dof(0, f"mode {number}") for number in numbers]
    return [
        own if own.body < len(bodies) else other for own, other in zip(dofs, flexible, strict=True)
    ], bodies


def _table(rows: Reals, frequency_hz: Reals, first: Reals, second: Reals) -> Reals:
    """[frequency, first, second, value]. WAMIT leaves out what symmetry makes zero, so an entry is
    missing, and NaN, only if other frequencies have it."""
    places = [
        _nearest(axis, rows[:, column]) for column, axis in enumerate((frequency_hz, first, second))
    ]
    known = np.all([place >= 0 for place in places], axis=0)
    table = np.full((len(frequency_hz), len(first), len(second), rows.shape[1] - 3), np.nan)
    table[tuple(place[known] for place in places)] = rows[known, 3:]
    return np.where(np.isnan(table).all(axis=0), 0.0, table)


def _nearest(axis: Reals, values: Reals) -> np.ndarray:
    """Each value's index in the sorted axis, or -1."""
    index = np.searchsorted((axis[1:] + axis[:-1]) / 2, values)
    return np.where(np.isclose(axis[index], values, rtol=_SAME_FREQUENCY), index, -1)
