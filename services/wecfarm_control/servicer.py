"""The control discipline as a gRPC service."""

from collections.abc import Iterator

from wecfarm_api.v1 import control_pb2, simulation_pb2
from wecfarm_common.contracts.bands import BandRequest, SweepRequest
from wecfarm_common.contracts.control import (
    ControlGradientRequest,
    ControlRequest,
    SimulationRequest,
)
from wecfarm_common.contracts.sizes import MAX_RESULT_BYTES, coefficient_bytes
from wecfarm_common.errors import under
from wecfarm_common.rpc.budget import call_bytes, check_reply_memory
from wecfarm_common.rpc.by_frequency import joined_coefficients, sensitivity_parts
from wecfarm_common.rpc.codec import decode, encode, serialize
from wecfarm_common.runtime.machine import check_memory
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

    def SolveControlByFrequency(self, request: control_pb2.SolveControlByFrequencyRequest) -> bytes:
        control = decode(request.control, ControlRequest, hydro=joined_coefficients(request.hydro))
        if control.trajectories or control.responses:
            check_reply_memory(MAX_RESULT_BYTES, "sea_states")
        result = self._control.solve(control)
        return serialize({"result": result}, control_pb2.SolveControlByFrequencyResponse)

    def DifferentiateControlByFrequency(
        self, request: control_pb2.DifferentiateControlByFrequencyRequest
    ) -> Iterator[bytes]:
        asked, kind = request.gradient, control_pb2.DifferentiateControlByFrequencyResponse
        with under("control"):
            control = decode(
                asked.control, ControlRequest, hydro=joined_coefficients(request.hydro)
            )
        found = self._control.differentiate(decode(asked, ControlGradientRequest, control=control))
        yield serialize({"gradient": vars(found) | {"coefficients": None}}, kind)
        for part in sensitivity_parts(found.coefficients):
            yield serialize({"coefficients": part}, kind)

    def PlanSweep(self, request: control_pb2.PlanSweepRequest) -> bytes:
        asked = decode(request, SweepRequest)
        if asked.sweep is None:  # a farm whose bands could not be read is refused at the start
            one = asked.farm.device.hydro
            modes = len(asked.farm.positions_m) * len(one.modes)
            band_bytes = coefficient_bytes(1, modes, len(one.heading_deg))
            check_memory(call_bytes(band_bytes, 0, streamed=False), "farm", "use fewer devices")
        return serialize(self._control.plan_sweep(asked), control_pb2.PlanSweepResponse)

    def SolveBand(self, request: control_pb2.SolveBandRequest) -> bytes:
        result = self._control.solve_band(decode(request, BandRequest))
        return serialize(result, control_pb2.SolveBandResponse)

    def Simulate(self, request: control_pb2.SimulateRequest) -> control_pb2.SimulateResponse:
        result = self._control.simulate(decode(request, SimulationRequest))
        return control_pb2.SimulateResponse(result=encode(result, simulation_pb2.SimulationResult))
