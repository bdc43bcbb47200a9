"""A farm: one hull size, and each device's place and drivetrain."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from wecfarm_common.contracts.device import Device
from wecfarm_common.contracts.hull import Profile, ShapeName, displaced_volume, hull_shape
from wecfarm_common.contracts.hydro import check_overlap, described
from wecfarm_common.contracts.sizes import MAX_DEVICES
from wecfarm_common.errors import InputError
from wecfarm_common.values import Integer, NonNegative, Number, Positive, Reals, Value

_FURTHEST_M = 1e7


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple | np.ndarray) else [value]


def _absent(value: Any) -> bool:
    return value is None


Coordinate = Annotated[Number, Field(ge=-_FURTHEST_M, le=_FURTHEST_M)]
Point = Annotated[tuple[Coordinate, ...], Field(min_length=2, max_length=2)]


class Farm(Value):
    """Give `positions_m`, or `devices` for a study to lay them out. A drivetrain setting is one
    number for all devices, or one for each."""

    radius_m: Annotated[Positive, Field(ge=1e-3, le=1e3)]
    draft_m: Positive
    shape: ShapeName | None = Field(default=None, exclude_if=_absent)
    profile: Profile | None = Field(default=None, exclude_if=_absent)
    positions_m: tuple[Point, ...] = ()
    devices: Annotated[Integer, Field(ge=1, le=MAX_DEVICES)] | None = Field(
        default=None, exclude_if=_absent
    )
    pto_inertia_kg_m2: Annotated[tuple[NonNegative, ...], BeforeValidator(_listed)] = (2.0,)
    pto_stiffness_nm_per_rad: Annotated[tuple[Number, ...], BeforeValidator(_listed)] = (0.0,)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_at_most("positions_m", MAX_DEVICES)
        count = len(self.positions_m) or self.devices
        if count is None:
            raise InputError("is required; or give devices for a generated layout", "positions_m")
        if self.devices not in (None, count):
            raise InputError(f"is {self.devices}, but positions_m lists {count}", "devices")
        for field in ("pto_inertia_kg_m2", "pto_stiffness_nm_per_rad"):
            if len(getattr(self, field)) != 1:
                self._require_shape(field, devices=count)
        assert self.built
        check_overlap(self.radius_m, np.array(self.positions_m or [(0.0, 0.0)]))
        return self

    @property
    def built(self) -> Device:
        return described(None, self.radius_m, self.draft_m, self.shape, self.profile)

    @property
    def volume_m3(self) -> float:
        """Displaced volume of all the devices."""
        each = displaced_volume(hull_shape(self.shape, self.profile), self.radius_m, self.draft_m)
        return each * (self.devices or len(self.positions_m))


def per_device(farm: Farm, setting: tuple[float, ...]) -> Reals:
    return np.broadcast_to(setting, len(farm.positions_m))
