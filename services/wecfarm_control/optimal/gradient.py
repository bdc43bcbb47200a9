"""The gradient of the optimal controller's power."""

from wecfarm_common.contracts.control import ControlGradientRequest
from wecfarm_common.contracts.gradients import ControlGradient


def differentiate(request: ControlGradientRequest) -> ControlGradient:
    raise NotImplementedError
