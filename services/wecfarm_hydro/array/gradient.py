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
    weights `radiation` [i, i] and `excitation` [i, heading]."""
    layout, channels = array.layout, array.channels
    on_channels = array.influence.T @ excitation.astype(array.dtype, copy=False)
    by_channel = on_channels.reshape(len(channels.moved), layout.devices, -1)
    sent = array.sent_out(radiation.T, excitation.T)
    return (
        lone_derivatives(array.lone, layout, excitation)
        + _through_ambient(layout, array.lone.wavenumber, channels.ambient, by_channel)
        + np.column_stack(array.translation.derivatives(_on_matrix(array, sent)))
    )


def lone_derivatives(lone: Lone, layout: Layout, excitation: Complexes) -> Reals:
    """The same for devices that do not feel each other."""
    by_mode = excitation.reshape(layout.devices, len(lone.radiation), -1).swapaxes(0, 1)
    return _through_ambient(layout, lone.wavenumber, lone.excitation, by_mode)


def _through_ambient(layout: Layout, k: float, by_order: Complexes, weight: Complexes) -> Reals:
    """The part that comes of meeting the ambient wave at another phase and from another side."""
    order = np.arange(by_order.shape[1]) - by_order.shape[1] // 2
    shifted, turned = (
        -((weight * layout.facing(series)).sum(axis=0) * layout.elevation(k)).imag
        for series in (by_order, order * by_order)
    )
    return np.column_stack([k * shifted @ layout.directions, turned.sum(axis=1)])


def _on_matrix(array: Interaction, sent: Complexes) -> Complexes:
    """The sensitivity to each entry of M, and of F below it. `sent` is [channel x device, i]."""
    strong, weak, devices = array.strong, array.weak, array.layout.devices
    sensitivity = np.zeros((weak.stop + sent.shape[1], weak.stop), array.dtype)
    np.matmul(array.influence[:, strong].T, sent.T, out=sensitivity[strong])
    sensitivity[weak, strong] = array.influence[:, weak].T @ sent[strong].T
    by_mode = sent.T.reshape(devices, -1, weak.stop).swapaxes(0, 1)
    scaled = by_mode * array.channels.force_scale[:, None, None]
    sensitivity[weak.stop :] = scaled.reshape(-1, weak.stop)
    return sensitivity
