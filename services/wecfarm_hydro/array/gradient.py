"""Derivatives of a sum of forces by the layout, from one more solve with the same factors.

With L = F (1 - M)^-1, a change in the layout changes the forces by dF y + L dM y + L dy0, and by
what it changes on a lone device. The weights of the sum fold every problem's y into one for each
force.
"""

import numpy as np

from wecfarm_common.values import Complexes, Reals
from wecfarm_hydro.array.interaction import Interaction
from wecfarm_hydro.array.layout import Layout
from wecfarm_hydro.operator import Lone


def layout_derivatives(array: Interaction, radiation: Complexes, excitation: Complexes) -> Reals:
    """[device, 3]: by x, y and yaw, of the real part of the sum of the array's forces times the
    weights `radiation` [frequency, i, i] and `excitation` [frequency, i, heading]."""
    layout, channels = array.layout, array.channels
    array.check_fits(copies=2)
    on_channels = array.influence.mT @ excitation.astype(array.dtype, copy=False)
    by_channel = on_channels.reshape(*channels.moved.shape[:2], layout.devices, -1)
    sent = array.sent_out(radiation.mT, excitation.mT)
    return (
        lone_derivatives(array.lone, layout, excitation)
        + _through_ambient(layout, array.lone.wavenumber, channels.ambient, by_channel)
        + np.column_stack(array.translation.derivatives(_on_matrix(array, sent), array.matrix))
    )


def lone_derivatives(lone: Lone, layout: Layout, excitation: Complexes) -> Reals:
    """The same for devices that do not feel each other."""
    by_device = excitation.reshape(len(excitation), layout.devices, -1, excitation.shape[2])
    return _through_ambient(layout, lone.wavenumber, lone.excitation, by_device.swapaxes(1, 2))


def _through_ambient(layout: Layout, k: Reals, by_order: Complexes, weight: Complexes) -> Reals:
    """The part that comes of meeting the ambient wave at another phase and from another side."""

    def rate(series: Complexes) -> Reals:
        return -((weight * layout.facing(series)).sum(axis=1) * layout.elevation(k)).imag

    order = np.arange(by_order.shape[2]) - by_order.shape[2] // 2
    moved = np.tensordot(k, rate(by_order), 1) @ layout.directions
    return np.column_stack([moved, rate(order * by_order).sum(axis=(0, 2))])


def _on_matrix(array: Interaction, sent: Complexes) -> Complexes:
    """The sensitivity to each entry of M, and of F below it, given y for each force."""
    strong, weak, scale = array.strong, array.weak, array.channels.force_scale
    sensitivity = np.zeros((len(sent), weak.stop + sent.shape[2], weak.stop), array.dtype)
    np.matmul(array.influence[..., strong].mT, sent.mT, out=sensitivity[:, strong])
    sensitivity[:, weak, strong] = array.influence[..., weak].mT @ sent[:, strong].mT
    by_mode = sent.mT.reshape(len(sent), -1, scale.shape[1], weak.stop).swapaxes(1, 2)
    sensitivity[:, weak.stop :] = (by_mode * scale[..., None, None]).reshape(
        len(sent), -1, weak.stop
    )
    return sensitivity
