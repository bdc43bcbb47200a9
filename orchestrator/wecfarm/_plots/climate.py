"""Records against the climate that was fitted to them."""

import numpy as np
from matplotlib.figure import Figure

from wecfarm._plots.style import ACCENT, SEA, dress, new_figure
from wecfarm_common.contracts.waves import SeaStates
from wecfarm_common.values import Reals

_BINS = 30


def climate_figure(samples: dict[str, Reals], fitted: SeaStates) -> Figure:
    """`fitted` is an even sample of the climate."""
    figure = new_figure(9, 6.4)
    *singles, joint = figure.subplots(2, 2).flat
    variables = {
        "Significant wave height, m": (samples["hs_m"], fitted.hs_m),
        "Peak period, s": (samples["tp_s"], fitted.tp_s),
        "Coming from, degrees clockwise from north": (
            (270 - samples["heading_deg"]) % 360,
            (270 - fitted.heading_deg) % 360,
        ),
    }
    for axes, (label, (data, fit)) in zip(singles, variables.items(), strict=True):
        edges = np.linspace(
            0, 360 if axes is singles[-1] else 1.05 * data.max(), _BINS + 1
        ).tolist()
        axes.hist(
            data,
            edges,
            weights=samples["weights"],
            density=True,
            color=SEA,
            alpha=0.45,
            label="records",
        )
        axes.hist(
            fit, edges, density=True, histtype="step", color=ACCENT, linewidth=1.6, label="fit"
        )
        dress(axes, label, "Probability density")
    singles[0].legend(frameon=False)

    span = [(0, 1.05 * samples[name].max()) for name in ("tp_s", "hs_m")]
    counts, periods, heights = np.histogram2d(
        samples["tp_s"], samples["hs_m"], 24, span, weights=samples["weights"]
    )
    joint.pcolormesh(periods, heights, np.sqrt(counts.T), cmap="Blues", rasterized=True)
    joint.plot(fitted.tp_s[:1024], fitted.hs_m[:1024], ".", color=ACCENT, markersize=2)
    joint.set(xlim=span[0], ylim=span[1])
    dress(joint, "Peak period, s", "Significant wave height, m", grid=False)
    return figure
