"""Matrices of an array that are made of one block for each device."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.errors import SolverError
from wecfarm_common.values import Complexes, Reals

_SMALLEST_SPLIT = 7
_FEWEST_TOGETHER = 24


def inverse(impedance: Complexes) -> Complexes:
    try:
        return np.linalg.inv(impedance)
    except np.linalg.LinAlgError:
        raise SolverError("the array resonates with no damping at one of the harmonics") from None


def inverse_by_halves(impedance: Complexes) -> Complexes:
    """The same for a batch [cell, row, column], in its own precision and mostly by products.

    Every part of a passive array is passive, so no pivots need to be sought between the halves.
    """
    half = impedance.shape[-1] // 2
    if impedance.shape[-1] <= _SMALLEST_SPLIT:
        if len(impedance) < _FEWEST_TOGETHER:
            return inverse(impedance)
        return inverse_by_elimination(impedance.transpose(1, 2, 0)).transpose(2, 0, 1).copy()
    first = inverse_by_halves(impedance[:, :half, :half])
    right, below = first @ impedance[:, :half, half:], impedance[:, half:, :half]
    second = inverse_by_halves(impedance[:, half:, half:] - below @ right)
    whole = np.empty_like(impedance)
    whole[:, half:, half:], minus = second, -second
    np.matmul(right, minus, out=whole[:, :half, half:])
    np.matmul(minus, below @ first, out=whole[:, half:, :half])
    np.subtract(first, right @ whole[:, half:, :half], out=whole[:, :half, :half])
    return whole


def inverse_by_elimination(impedance: Complexes) -> Complexes:
    """The same for many small passive matrices [row, column, ...], all at once (Gauss-Jordan)."""
    work: NDArray[Any] = impedance.copy()
    for index, row in enumerate(work):
        pivot, column = np.reciprocal(row[index]), work[:, index].copy()
        column[index], work[:, index] = 0, 0
        row[index] = 1
        row *= pivot
        work -= column[:, None] * row
    return work


def along(weights: Reals, values: Complexes) -> NDArray[Any]:
    """Apply `weights` [part, mode] to each device of `values` [..., mode], giving [..., part].
    The transposed weights carry forces back to the modes."""
    parts, modes = weights.shape
    if parts == modes == 1:
        return values if weights[0, 0] == 1 else values * weights.item()
    by_device = values.reshape(-1, modes) @ weights.T.astype(values.dtype)
    return by_device.reshape(*values.shape[:-1], values.shape[-1] // modes * parts)


def block_diagonal(blocks: Complexes) -> Complexes:
    """[..., device, row, column] as the matrices [..., row, column] of the whole array."""
    *batch, devices, rows, columns = blocks.shape
    whole = np.zeros((*batch, devices, rows, devices, columns), blocks.dtype)
    np.einsum("...didj->...dij", whole)[...] = blocks
    return whole.reshape(*batch, devices * rows, devices * columns)


def diagonal_blocks(matrices: Complexes, devices: int) -> NDArray[Any]:
    """Each device's own block [..., device, row, column] of matrices [..., row, column]."""
    *batch, rows, columns = matrices.shape
    by_device = matrices.reshape(*batch, devices, rows // devices, devices, columns // devices)
    return np.einsum("...didj->...dij", by_device)


def per_harmonic(matrix: Complexes, amplitudes: Complexes) -> Complexes:
    """Apply matrices [harmonic, row, column] to amplitudes [batch, harmonic, column]."""
    return (amplitudes.swapaxes(0, 1) @ matrix.mT).swapaxes(0, 1)
