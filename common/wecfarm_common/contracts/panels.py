"""A body's surface as flat panels, in a form that studies, stores and messages can carry."""

import base64
import binascii
import hashlib
import zlib
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_serializer, field_validator, model_validator

from wecfarm_common.contracts.sizes import MAX_PANELS
from wecfarm_common.errors import InputError
from wecfarm_common.values import Cube, Reals, Value

_PANEL_BYTES = 4 * 3 * 8


class Panels(Value):
    """`corners_m` is [panel, 4, 3]; a triangle repeats a corner. `name` is the file's, as a label.

    In JSON and YAML the corners are one text: little-endian doubles, deflated, in base 64.
    """

    name: Annotated[str, Field(max_length=200)] = ""
    corners_m: Cube

    @field_validator("corners_m", mode="before")
    @classmethod
    def _unpack(cls, corners: Any) -> Any:
        return _unpacked(corners) if isinstance(corners, str) else corners

    @field_serializer("corners_m", when_used="json")
    def _pack(self, corners: Reals) -> str:
        return _packed(corners.astype("<f8").tobytes())

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_at_most("corners_m", MAX_PANELS)
        self._require_shape("corners_m", panels=len(self.corners_m), corners=4, coordinates=3)
        return self

    def digest(self) -> str:
        """Tells this surface from any other, whatever its name."""
        return hashlib.sha256(self.corners_m.data).hexdigest()

    def __hash__(self) -> int:
        return hash((self.corners_m.shape, float(self.corners_m.sum())))


@lru_cache(maxsize=16)
def _packed(raw: bytes) -> str:
    return base64.b64encode(zlib.compress(raw)).decode()


def _unpacked(text: str) -> Reals:
    try:
        # One panel past the limit, so that the limit's own message is the one given.
        most = (MAX_PANELS + 1) * _PANEL_BYTES
        raw = zlib.decompressobj().decompress(base64.b64decode(text), most)
        return np.frombuffer(raw, "<f8").reshape(-1, 4, 3)
    except (binascii.Error, zlib.error, ValueError):
        raise InputError("is damaged; name the mesh's file instead") from None
