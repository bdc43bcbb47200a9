"""Coefficients and their sensitivities, cut by frequency into messages and joined again."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.gradients import Sensitivities
from wecfarm_common.contracts.sizes import coefficient_bytes
from wecfarm_common.errors import InputError, under
from wecfarm_common.rpc.codec import decode
from wecfarm_common.values import Complexes, frozen, same

PART_BYTES = 16 * 2**20  # unless one frequency takes more
_OF_THE_ARRAY = (
    "heading_deg",
    "positions_m",
    "yaw_deg",
    "draft_m",
    "depth_m",
    "density_kg_m3",
    "modes",
    "mass_kg",
    "stiffness_n_m",
    "inertia_matrix",
    "stiffness_matrix",
)


def frequency_parts(excitation: Complexes) -> list[slice]:
    """The frequencies of each message, for an excitation [frequency, heading, mode]."""
    frequencies, headings, modes = excitation.shape
    each = max(1, PART_BYTES // coefficient_bytes(1, modes, headings))
    return [slice(start, start + each) for start in range(0, frequencies, each)]


def joined_coefficients(messages: Iterable[Any]) -> HydroResult:
    parts = []
    for index, message in enumerate(messages):
        with under("hydro", index):
            parts.append(decode(message, HydroResult))
            _require_same_array(parts[0], parts[-1])
    if not parts:
        raise InputError("is required", "hydro")
    with under("hydro"):
        return HydroResult.joined(parts)


def _require_same_array(first: HydroResult, part: HydroResult) -> None:
    for name in _OF_THE_ARRAY:
        if not same(getattr(first, name), getattr(part, name)):
            raise InputError("should be the same at every frequency", name)
    for name in ("lone", "froude_krylov_n_m"):
        if (getattr(first, name) is None) != (getattr(part, name) is None):
            raise InputError("should be given at every frequency or at none", name)


def sensitivity_parts(whole: Sensitivities) -> Iterator[dict[str, Any]]:
    for rows in frequency_parts(whole.excitation):
        yield {name: by[rows] for name, by in vars(whole).items()}


def joined_sensitivities(messages: Iterable[Any]) -> Sensitivities:
    parts = [vars(decode(message, Sensitivities)) for message in messages]
    return Sensitivities(
        **{name: frozen(np.concatenate([part[name] for part in parts])) for name in parts[0]}
    )
