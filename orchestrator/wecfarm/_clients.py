"""Clients of the gRPC services. Each takes and returns what its embedded form does."""

from types import TracebackType
from typing import ClassVar, Self

from google.protobuf.descriptor import ServiceDescriptor

from wecfarm_api.v1 import control_pb2, hydro_pb2, uq_pb2
from wecfarm_common.control import ControlRequest, ControlResult
from wecfarm_common.hydro import HydroRequest, HydroResult, WaveField, WaveFieldRequest
from wecfarm_common.rpc.codec import decode, encode
from wecfarm_common.rpc.connection import Connection
from wecfarm_common.uq import FitRequest, FitResult, Plan, PlanRequest

DEFAULT_TIMEOUT_S = 3600.0


class Client:
    """`address` is `host:port`, several of those separated by commas, or a gRPC target."""

    _service: ClassVar[ServiceDescriptor]

    def __init__(self, address: str, *, timeout_s: float = DEFAULT_TIMEOUT_S) -> None:
        self._connection = Connection(self._service, address, timeout_s)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.close()


class HydroClient(Client):
    """Calls `wecfarm serve hydro`."""

    _service = hydro_pb2.DESCRIPTOR.services_by_name["HydroService"]

    def solve(self, request: HydroRequest) -> HydroResult:
        message = encode(request, hydro_pb2.SolveHydroRequest)
        reply = self._connection.call("SolveHydro", message, hydro_pb2.SolveHydroResponse)
        return decode(reply.result, HydroResult)

    def wave_field(self, request: WaveFieldRequest) -> WaveField:
        message = encode(request, hydro_pb2.SolveWaveFieldRequest)
        reply = self._connection.call("SolveWaveField", message, hydro_pb2.SolveWaveFieldResponse)
        return decode(reply, WaveField)


class ControlClient(Client):
    """Calls `wecfarm serve control`."""

    _service = control_pb2.DESCRIPTOR.services_by_name["ControlService"]

    def solve(self, request: ControlRequest) -> ControlResult:
        message = encode(request, control_pb2.SolveControlRequest)
        reply = self._connection.call("SolveControl", message, control_pb2.SolveControlResponse)
        return decode(reply, ControlResult)


class UqClient(Client):
    """Calls `wecfarm serve uq`."""

    _service = uq_pb2.DESCRIPTOR.services_by_name["UqService"]

    def plan(self, request: PlanRequest) -> Plan:
        message = encode(request, uq_pb2.PlanRequest)
        return decode(self._connection.call("Plan", message, uq_pb2.PlanResponse), Plan)

    def fit(self, request: FitRequest) -> FitResult:
        message = encode(request, uq_pb2.FitRequest)
        return decode(self._connection.call("Fit", message, uq_pb2.FitResponse), FitResult)
