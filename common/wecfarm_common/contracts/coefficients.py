"""An array's hydrodynamic coefficients: what hydro returns and control takes."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from wecfarm_common.contracts.sizes import MAX_DEVICES, MAX_FREQUENCIES, MAX_MODES
from wecfarm_common.contracts.waves import WATER_DENSITY_KG_M3, Density, Rows
from wecfarm_common.errors import InputError
from wecfarm_common.values import (
    ComplexCube,
    Complexes,
    Cube,
    Integer,
    Matrix,
    NonNegative,
    OptionalVector,
    Positive,
    Reals,
    Value,
    Vector,
    frozen,
    optional,
)

_BY_FREQUENCY = (
    "frequency_hz",
    "added_mass_kg",
    "damping_n_s_m",
    "excitation_n_m",
    "froude_krylov_n_m",
)


def _or_heave(modes: Any) -> Any:
    return modes if len(modes) else ["heave"]


_ModeNames = Annotated[tuple[str, ...], BeforeValidator(_or_heave), Field(max_length=MAX_MODES)]


class LoneDevice(Value):
    """One device at the origin, with no yaw and no neighbours.

    Added mass and damping are [frequency, mode, mode]. `excitation_orders` [frequency, order,
    mode] is the Fourier series of the excitation in the heading, for orders -M to M.
    """

    added_mass: Cube
    damping: Cube
    excitation_orders: ComplexCube

    @model_validator(mode="after")
    def _check(self) -> Self:
        frequencies, orders, modes = self.excitation_orders.shape
        if orders % 2 == 0:
            raise InputError("should have an odd number of orders", "excitation_orders")
        for field in ("added_mass", "damping"):
            self._require_shape(field, frequencies=frequencies, rows=modes, columns=modes)
        return self

    @property
    def orders(self) -> Reals:
        count = self.excitation_orders.shape[1]
        return np.arange(count, dtype=float) - count // 2

    def excitation(self, heading_deg: Reals) -> Complexes:
        """[frequency, heading, mode], for headings from the device's own x axis."""
        return np.exp(1j * np.outer(np.radians(heading_deg), self.orders)) @ self.excitation_orders


class HydroResult(Value):
    """The coefficients of an array, for amplitudes Re(X e^{-i w t}).

    An index i runs over each device's `modes` in turn, in the device's own frame. Units are those
    of the names for a slide, and their like for a rotation. Added mass and damping are [frequency,
    i, i]. Excitation is [frequency, heading, i], per metre of wave amplitude at the origin. Draft
    and yaw are [device]. Mass and stiffness are [i]: the diagonals of `inertia_matrix` and
    `stiffness_matrix` [mode, mode], which are absent where the modes are not coupled.

    A plain hull's Froude-Krylov force is [frequency, device], per metre of elevation at the hull.
    The two errors are what was found, and repaired, relative to the largest coefficient.
    """

    frequency_hz: Vector
    heading_deg: Vector
    positions_m: Matrix
    draft_m: Vector
    depth_m: Positive | None = None
    mass_kg: Vector
    stiffness_n_m: Vector
    added_mass_kg: Cube
    damping_n_s_m: Cube
    excitation_n_m: ComplexCube
    froude_krylov_n_m: Matrix | None = None
    reciprocity_error: NonNegative = 0.0
    passivity_error: NonNegative = 0.0
    panels: Integer = 0
    warnings: tuple[str, ...] = ()
    modes: _ModeNames = ("heave",)
    inertia_matrix: Matrix | None = optional()
    stiffness_matrix: Matrix | None = optional()
    yaw_deg: OptionalVector = optional()
    density_kg_m3: Density = WATER_DENSITY_KG_M3
    lone: LoneDevice | None = Field(default=None, exclude=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        frequencies, devices, each = len(self.frequency_hz), len(self.positions_m), len(self.modes)
        self._require_at_most("positions_m", MAX_DEVICES)
        self._require_at_most("frequency_hz", MAX_FREQUENCIES)
        self._require_positive("frequency_hz")
        self._require_shape("positions_m", devices=devices, coordinates=2)
        self._require_shape("draft_m", devices=devices)
        modes = {"devices" if each == 1 else "modes": devices * each}
        for field in ("mass_kg", "stiffness_n_m"):
            self._require_shape(field, **modes)
        for field in ("draft_m", "mass_kg", *["stiffness_n_m"] * (self.stiffness_matrix is None)):
            self._require_positive(field)
        shapes = {
            "added_mass_kg": {"frequencies": frequencies, **_square(devices * each)},
            "damping_n_s_m": {"frequencies": frequencies, **_square(devices * each)},
            "excitation_n_m": {
                "frequencies": frequencies,
                "headings": len(self.heading_deg),
                **modes,
            },
            "froude_krylov_n_m": {"frequencies": frequencies, **modes},
            "inertia_matrix": _square(each),
            "stiffness_matrix": _square(each),
            "yaw_deg": {"devices": devices},
        }
        for field, shape in shapes.items():
            if getattr(self, field) is not None:
                self._require_shape(field, **shape)
        if self.lone and self.lone.added_mass.shape[:2] != (frequencies, each):
            raise InputError("should have the frequencies and the modes of the array", "lone")
        return self

    @property
    def inertia_blocks(self) -> Reals:
        """[device, mode, mode]."""
        return self._blocks(self.inertia_matrix, self.mass_kg)

    @property
    def stiffness_blocks(self) -> Reals:
        """[device, mode, mode]."""
        return self._blocks(self.stiffness_matrix, self.stiffness_n_m)

    def _blocks(self, matrix: Reals | None, diagonals: Reals) -> Reals:
        same = np.eye(len(self.modes), dtype=bool)
        on_diagonal = diagonals.reshape(len(self.positions_m), -1, 1)
        return np.where(same, on_diagonal, 0.0 if matrix is None else matrix)

    def at_frequencies(self, rows: Rows) -> "HydroResult":
        arrays = {name: getattr(self, name) for name in _BY_FREQUENCY}
        return self.replace(
            **{name: values[rows] for name, values in arrays.items() if values is not None},
            lone=self.lone and {name: values[rows] for name, values in vars(self.lone).items()},
        )

    @classmethod
    def joined(cls, parts: Sequence["HydroResult"]) -> "HydroResult":
        """One array's results at several sets of frequencies, as one."""
        first = parts[0]
        names = [name for name in _BY_FREQUENCY if getattr(first, name) is not None]
        return first.replace(
            **{name: frozen(np.concatenate([getattr(p, name) for p in parts])) for name in names},
            lone=first.lone and _joined_lone([part.lone for part in parts if part.lone]),
            reciprocity_error=max(part.reciprocity_error for part in parts),
            passivity_error=max(part.passivity_error for part in parts),
            warnings=sorted({warning for part in parts for warning in part.warnings}),
        )


def _joined_lone(parts: list[LoneDevice]) -> LoneDevice:
    most = max(len(part.orders) for part in parts)

    def padded(part: LoneDevice) -> Complexes:
        more = (most - len(part.orders)) // 2
        return np.pad(part.excitation_orders, [(0, 0), (more, more), (0, 0)])

    return LoneDevice(
        added_mass=np.concatenate([part.added_mass for part in parts]),
        damping=np.concatenate([part.damping for part in parts]),
        excitation_orders=np.concatenate(list(map(padded, parts))),
    )


def _square(size: int) -> dict[str, int]:
    return {"rows": size, "columns": size}
