"""The front of power against volume."""

from matplotlib.figure import Figure

from wecfarm._plots.style import MUTED, SEA, dress, new_figure
from wecfarm_common.values import Reals


def front_figure(volume_m3: Reals, power_w: Reals, dominated: Reals) -> Figure:
    figure = new_figure(5.5, 3.8)
    axes, beaten = figure.subplots(), dominated > 0
    axes.semilogx(volume_m3[~beaten], power_w[~beaten] / 1000, "o-", color=SEA, label="front")
    if beaten.any():
        axes.plot(volume_m3[beaten], power_w[beaten] / 1000, "x", color=MUTED, label="dominated")
    axes.set_ylim(bottom=0)
    dress(axes, "Farm volume, m³", "Mean power, kW").legend(frameon=False)
    return figure
