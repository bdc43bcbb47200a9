"""An array under feedback control, stepped through time."""

from wecfarm_common.contracts.control import SimulationRequest
from wecfarm_common.contracts.simulation import SimulationResult


def simulate(request: SimulationRequest) -> SimulationResult:
    raise NotImplementedError
