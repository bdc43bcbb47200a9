"""Matrices of an array that are made of one block for each device."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wecfarm_common.errors import SolverError
from wecfarm_common.values import Complexes, Reals

_SMALL_FOR_INVERSE = 64
_SMALL_FOR_LAPACK = 16
_SMALL_FOR_ELIMINATION = 7
_FEWEST_TOGETHER = 24  # for which elimination of all at once is faster than LAPACK


def inverse(impedance: Complexes) -> Complexes:
    try:
        return np.linalg.inv(impedance)
    except np.linalg.LinAlgError:
        raise SolverError("the array resonates with no damping at one of the harmonics") from None


def inverse_by_halves(impedance: Complexes, *, symmetric: bool) -> Complexes:
    """The same for a batch [cell, row, column], in its own precision and mostly by products.

    Every part of a passive array is passive, so no pivots need to be sought between the halves.
    """
    whole = np.empty_like(impedance)
    _invert_into(whole, impedance, symmetric)
    return whole


def _invert_into(whole: Complexes, matrix: Complexes, symmetric: bool) -> None:
    cells, size, _ = matrix.shape
    if cells < _FEWEST_TOGETHER and size <= _SMALL_FOR_LAPACK:
        whole[...] = inverse(matrix)
    elif size <= _SMALL_FOR_ELIMINATION:
        whole[...] = inverse_by_elimination(matrix.transpose(1, 2, 0)).transpose(2, 0, 1)
    else:
        top, end = slice(size // 2), slice(size // 2, size)
        first: NDArray[Any] = whole[:, top, top]
        _invert_into(first, matrix[:, top, top], symmetric)
        right, below = first @ -matrix[:, top, end], matrix[:, end, top]
        complement = below @ right
        complement += matrix[:, end, end]
        _invert_into(whole[:, end, end], complement, symmetric)
        np.matmul(right, whole[:, end, end], out=whole[:, top, end])
        if symmetric:
            whole[:, end, top] = whole[:, top, end].mT
        else:
            np.matmul(whole[:, end, end], -below @ first, out=whole[:, end, top])
        first += right @ whole[:, end, top]


@dataclass(frozen=True)
class FactoredInverse:
    """The inverse of symmetric matrices [[A, B^T], [B, C]], for use as `rows @ inverse`. It holds
    those of A and of the Schur complement C - B A^-1 B^T, and the `multiplier` B A^-1. That is half
    the work of forming it."""

    first: "FactoredInverse | Complexes"
    complement: "FactoredInverse | Complexes"
    multiplier: Complexes

    __array_ufunc__ = None  # so that `array @ inverse` comes here

    @classmethod
    def of(cls, matrix: Complexes) -> "FactoredInverse | Complexes":
        """For a batch [cell, row, column] of passive matrices. Small ones are simply inverted."""
        if (size := matrix.shape[1]) <= _SMALL_FOR_INVERSE:
            return inverse_by_halves(matrix, symmetric=True)
        top, end = slice(size // 2), slice(size // 2, size)
        first = cls.of(matrix[:, top, top])
        multiplier = matrix[:, end, top] @ first
        return cls(
            first, cls.of(matrix[:, end, end] - multiplier @ matrix[:, top, end]), multiplier
        )

    @property
    def mT(self) -> "FactoredInverse":
        return self

    def __rmatmul__(self, rows: Complexes) -> NDArray[Any]:
        top, end = np.split(rows, [self.multiplier.shape[2]], axis=-1)
        second = (end - top @ self.multiplier.mT) @ self.complement
        return np.concatenate([top @ self.first - second @ self.multiplier, second], axis=-1)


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


def at_ports(weights: Reals, values: Reals) -> Reals:
    """The matrices [..., mode, mode] of springs or dampers [..., part] on one device's parts."""
    return np.einsum("...k,kmn->...mn", values, weights[:, :, None] * weights[:, None])


def block_diagonal(blocks: Complexes) -> NDArray[Any]:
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
