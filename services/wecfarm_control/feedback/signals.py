"""The signals of a device whose variances decide its power, its drag and its limits.

Each is a velocity: that of a stroke, of a drag patch less the water's, or of a waterline less the
incident surface's. Strokes and patches are the ports, where the gains and the drag's dampers act.
"""

import numpy as np

from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.values import Reals

STILL_WATER = 1e-12  # added to the variance of the flow past a patch, in (m/s)^2


def peak_factor(request: ControlRequest) -> float:
    """A peak over the standard deviation."""
    return np.sqrt(2) if request.spectrum.kind == "regular" else request.peak_factor


def drag_dampers(slope: Reals, flow_variance: Reals) -> Reals:
    return slope * np.sqrt(flow_variance + STILL_WATER)
