"""The control discipline as a gRPC service."""

from wecfarm_api.v1 import control_pb2, simulation_pb2
from wecfarm_common.contracts.control import (
    ControlGradientRequest,
    ControlRequest,
    SimulationRequest,
)
from wecfarm_common.rpc.codec import decode, encode
from wecfarm_control.local import LocalControl


class ControlServicer:
    descriptor = control_pb2.DESCRIPTOR.services_by_name["ControlService"]

    def __init__(self) -> None:
        self._control = LocalControl()

    def SolveControl(
        self, request: control_pb2.SolveControlRequest
    ) -> control_pb2.SolveControlResponse:
        result = self._control.solve(decode(request, ControlRequest))
        return encode(result, control_pb2.SolveControlResponse)

    def DifferentiateControl(
        self, request: control_pb2.DifferentiateControlRequest
    ) -> control_pb2.DifferentiateControlResponse:
        gradient = self._control.differentiate(decode(request, ControlGradientRequest))
        return encode(gradient, control_pb2.DifferentiateControlResponse)

    def Simulate(self, request: control_pb2.SimulateRequest) -> control_pb2.SimulateResponse:
        result = self._control.simulate(decode(request, SimulationRequest))
        return control_pb2.SimulateResponse(result=encode(result, simulation_pb2.SimulationResult))
