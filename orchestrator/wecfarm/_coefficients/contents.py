"""What a coefficient file holds, whichever program wrote it."""

from dataclasses import dataclass, field

import numpy as np

from wecfarm_common.contracts.device import MOTIONS
from wecfarm_common.contracts.sizes import MAX_FREQUENCIES, MAX_RESULT_BYTES
from wecfarm_common.errors import InputError
from wecfarm_common.values import Complexes, Reals

MAX_COEFFICIENT_BYTES = 4 * MAX_RESULT_BYTES


@dataclass(frozen=True)
class Dof:
    """A degree of freedom of one of the file's bodies. `name` is in lower case."""

    body: int
    name: str

    @property
    def axis(self) -> int | None:
        """0 to 5 for surge to yaw, and None for any other motion."""
        return next((axis for axis, motion in enumerate(MOTIONS) if motion == self.name), None)


@dataclass(frozen=True)
class FileBody:
    """Rotations are about `centre_m`, and its axes are turned by `yaw_deg`."""

    name: str
    centre_m: Reals | None = None
    yaw_deg: float = 0.0
    volume_m3: float | None = None


@dataclass(frozen=True)
class Contents:
    """In SI units, for amplitudes Re(X e^{-i w t}), with NaN where a problem was not solved.

    Matrices are [frequency, dof, dof] and forces [frequency, heading, dof]. `incident` is the
    Froude-Krylov force. `placement` holds the positions, drafts and yaws of our own files.
    """

    frequency_hz: Reals
    heading_deg: Reals
    bodies: list[FileBody]
    dofs: list[Dof]
    added_mass: Reals
    damping: Reals
    excitation: Complexes
    density_kg_m3: float
    depth_m: float | None
    incident: Complexes | None = None
    inertia: Reals | None = None
    stiffness: Reals | None = None
    placement: dict[str, Reals] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Water:
    """The study's, for a file that does not say."""

    density_kg_m3: float
    depth_m: float | None


def rigid_dofs(numbers: list[int]) -> list[Dof]:
    """WAMIT's numbering: six for each body in turn, from 1."""
    return [Dof((number - 1) // 6, MOTIONS[(number - 1) % 6]) for number in numbers]


def check_size(frequencies: int, headings: int, dofs: int) -> None:
    if frequencies > MAX_FREQUENCIES:
        raise InputError(f"has {frequencies:,} frequencies, and the limit is {MAX_FREQUENCIES:,}")
    if 16 * frequencies * dofs * (dofs + headings) > MAX_COEFFICIENT_BYTES:
        raise InputError(f"holds more than the limit of {MAX_COEFFICIENT_BYTES >> 20} MiB")


def depth_or_deep(depth_m: float) -> float | None:
    """Programs mark deep water by infinity, by zero or by a negative depth."""
    return depth_m if 0 < depth_m < np.inf else None
