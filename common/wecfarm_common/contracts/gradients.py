"""One backward pass through the disciplines, for the gradient of a weighted sum of powers, J.

Control gives J's sensitivities to the coefficients, and hydro turns those into the layout's.
"""

from collections.abc import Iterable
from typing import Self

from pydantic import model_validator

from wecfarm_common.values import ComplexCube, Cube, Matrix, Value, Vector


class Sensitivities(Value):
    """Shaped like a `HydroResult`'s arrays. Each entry counts as a variable of its own:

    dJ = sum(added_mass dA) + sum(damping dB) + sum(Re(conj(excitation) dF))
    """

    added_mass: Cube
    damping: Cube
    excitation: ComplexCube

    @model_validator(mode="after")
    def _check(self) -> Self:
        frequencies, _, modes = self.excitation.shape
        for field in ("added_mass", "damping"):
            self._require_shape(field, frequencies=frequencies, rows=modes, columns=modes)
        return self


class LayoutGradient(Value):
    """J's derivatives by each device's position [device, 2], per metre, and yaw, per degree."""

    positions_m: Matrix
    yaw_deg: Vector

    @classmethod
    def summed(cls, parts: Iterable[Self]) -> Self:
        """In their order, so that the last digits do not depend on where the parts were solved."""
        positions_m, yaw_deg = zip(*((p.positions_m, p.yaw_deg) for p in parts), strict=True)
        return cls(positions_m=sum(positions_m), yaw_deg=sum(yaw_deg))


class FarmGradient(Value):
    """`layout` is the part that does not pass through the coefficients, such as the water's
    velocity in the drag. The drivetrain's derivatives are [device]; a gain that is not given has 0.
    """

    layout: LayoutGradient
    pto_inertia_kg_m2: Vector
    pto_stiffness_nm_per_rad: Vector
    controller_damping: float = 0.0
    controller_stiffness: float = 0.0


class ControlGradient(FarmGradient):
    """With the sensitivities to the array's coefficients."""

    coefficients: Sensitivities
