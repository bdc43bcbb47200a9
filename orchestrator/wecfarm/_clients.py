"""Clients of the gRPC services. Each takes and returns what its embedded form does."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from google.protobuf.descriptor import ServiceDescriptor
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from wecfarm_api.v1 import control_pb2, hydro_pb2, uq_pb2
from wecfarm_common.contracts.bands import BandRequest, BandResult, SweepPlan, SweepRequest
from wecfarm_common.contracts.climate import ClimateFit, ClimateFitRequest
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.control import (
    ControlGradientRequest,
    ControlRequest,
    ControlResult,
    SimulationRequest,
)
from wecfarm_common.contracts.gradients import ControlGradient, LayoutGradient
from wecfarm_common.contracts.hydro import (
    HydroGradientRequest,
    HydroRequest,
    WaveField,
    WaveFieldRequest,
)
from wecfarm_common.contracts.simulation import SimulationResult
from wecfarm_common.contracts.sizes import MAX_RESULT_BYTES, coefficient_bytes
from wecfarm_common.contracts.uq import FitRequest, FitResult, Plan, PlanRequest
from wecfarm_common.errors import InputError
from wecfarm_common.rpc.by_frequency import frequency_parts, joined_sensitivities
from wecfarm_common.rpc.codec import decode, encode, serialize
from wecfarm_common.rpc.connection import Connection
from wecfarm_common.rpc.security import Credentials
from wecfarm_common.runtime.ahead import map_ahead
from wecfarm_common.values import Value

DEFAULT_TIMEOUT_S = 3600.0
_LARGE_ARRAY = 40  # devices; a frequency then costs far more than a call
_STREAMS = 32

_T = TypeVar("_T")


class Client:
    """`address` is `host:port`, several of those separated by commas, or a gRPC target.

    `credentials` default to the environment's. `timeout_s` bounds each call, retries included.
    """

    _service: ClassVar[ServiceDescriptor]

    def __init__(
        self,
        address: str,
        *,
        credentials: Credentials | None = None,
        timeout_s: float = DEFAULT_TIMEOUT_S,
    ) -> None:
        credentials = credentials or Credentials.from_environment()
        self._connection = Connection(self._service, address, credentials, timeout_s)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _call(self, method: str, request: Value | Message) -> Any:
        """The reply's message. The service's descriptor names the messages of each method."""
        rpc = self._service.methods_by_name[method]
        kind = GetMessageClass(rpc.input_type)
        message = serialize(request, kind) if isinstance(request, Value) else request
        return self._connection.call(method, message, GetMessageClass(rpc.output_type))


class HydroClient(Client):
    """Calls `wecfarm serve hydro`."""

    _service = hydro_pb2.DESCRIPTOR.services_by_name["HydroService"]

    def solve(self, request: HydroRequest) -> HydroResult:
        """A large array is split by frequency, across as many replicas as there are."""
        devices, count = len(request.positions_m), len(request.frequency_hz)
        slow = devices >= _LARGE_ARRAY or (devices > 1 and request.method != "interaction")
        if count > 1 and (slow or request.result_bytes > MAX_RESULT_BYTES):
            return self._solve_by_frequency(request)
        return decode(self._call("SolveHydro", request).result, HydroResult)

    def wave_field(self, request: WaveFieldRequest) -> WaveField:
        return decode(self._call("SolveWaveField", request), WaveField)

    def differentiate(self, request: HydroGradientRequest) -> LayoutGradient:
        """A large array is split by frequency too."""
        array = request.array
        if len(array.positions_m) < _LARGE_ARRAY and array.result_bytes <= MAX_RESULT_BYTES:
            return self._differentiate(request)

        def at(row: int) -> LayoutGradient:
            one = {name: by[row : row + 1] for name, by in vars(request.coefficients).items()}
            part = array.replace(frequency_hz=array.frequency_hz[row : row + 1])
            with _among_frequencies([row]):
                return self._differentiate(HydroGradientRequest(array=part, coefficients=one))

        return LayoutGradient.summed(map_ahead(at, range(len(array.frequency_hz)), _STREAMS))

    def _differentiate(self, request: HydroGradientRequest) -> LayoutGradient:
        return decode(self._call("DifferentiateHydro", request).layout, LayoutGradient)

    def _solve_by_frequency(self, request: HydroRequest) -> HydroResult:
        def solve(rows: np.ndarray) -> list[HydroResult]:
            part = request.replace(frequency_hz=request.frequency_hz[rows])
            message = hydro_pb2.SolveHydroByFrequencyRequest(
                array=encode(part, hydro_pb2.SolveHydroRequest)
            )
            with _among_frequencies(rows.tolist()):
                replies = self._connection.collect(
                    "SolveHydroByFrequency", message, hydro_pb2.SolveHydroByFrequencyResponse
                )
            return [decode(reply.result, HydroResult) for reply in replies]

        count = len(request.frequency_hz)
        groups = np.array_split(np.arange(count), min(count, _STREAMS))
        streams = map_ahead(solve, groups, _STREAMS)
        return HydroResult.joined([result for stream in streams for result in stream])


@contextmanager
def _among_frequencies(rows: list[int]) -> Iterator[None]:
    """Names a frequency at fault by its place in the whole request, of which these were sent."""
    try:
        yield
    except InputError as error:
        match error.path:
            case (*within, "frequency_hz", int(row)):
                raise InputError(error.problem, *within, "frequency_hz", rows[row]) from None
        raise


class ControlClient(Client):
    """Calls `wecfarm serve control`. Large coefficients are streamed by frequency."""

    _service = control_pb2.DESCRIPTOR.services_by_name["ControlService"]

    def solve(self, request: ControlRequest) -> ControlResult:
        if _fits_a_message(request.hydro):
            return decode(self._call("SolveControl", request), ControlResult)
        rest = {"control": _without_hydro(request)}
        [reply] = self._by_frequency("SolveControlByFrequency", rest, request.hydro, list)
        return decode(reply.result, ControlResult)

    def differentiate(self, request: ControlGradientRequest) -> ControlGradient:
        if _fits_a_message(hydro := request.control.hydro):
            return decode(self._call("DifferentiateControl", request), ControlGradient)

        def read(replies: Iterator[Any]) -> ControlGradient:
            first = next(replies)
            coefficients = joined_sensitivities(reply.coefficients for reply in replies)
            return decode(first.gradient, ControlGradient, coefficients=coefficients)

        rest = {"gradient": vars(request) | {"control": _without_hydro(request.control)}}
        return self._by_frequency("DifferentiateControlByFrequency", rest, hydro, read)

    def plan_sweep(self, request: SweepRequest) -> SweepPlan:
        return decode(self._call("PlanSweep", request), SweepPlan)

    def solve_band(self, request: BandRequest) -> BandResult:
        return decode(self._call("SolveBand", request), BandResult)

    def simulate(self, request: SimulationRequest) -> SimulationResult:
        return decode(self._call("Simulate", request).result, SimulationResult)

    def _by_frequency(
        self,
        method: str,
        rest: dict[str, Any],
        hydro: HydroResult,
        read: Callable[[Iterator[Any]], _T],
    ) -> _T:
        """Sends the `rest` of a request, and then its coefficients."""
        rpc = self._service.methods_by_name[method]
        kind, reply = GetMessageClass(rpc.input_type), GetMessageClass(rpc.output_type)
        first, (frequencies, headings, modes) = serialize(rest, kind), hydro.excitation_n_m.shape

        def requests() -> Iterator[bytes]:
            yield first
            for rows in frequency_parts(hydro.excitation_n_m):
                yield serialize({"hydro": [hydro.at_frequencies(rows)]}, kind)

        size_bytes = len(first) + coefficient_bytes(frequencies, modes, headings)
        return self._connection.exchange(method, requests, size_bytes, reply, read)


def _fits_a_message(hydro: HydroResult) -> bool:
    return len(frequency_parts(hydro.excitation_n_m)) == 1


def _without_hydro(request: ControlRequest) -> dict[str, Any]:
    return vars(request) | {"hydro": None}


class UqClient(Client):
    """Calls `wecfarm serve uq`."""

    _service = uq_pb2.DESCRIPTOR.services_by_name["UqService"]

    _last_plan: tuple[PlanRequest, Plan] | None = None

    def plan(self, request: PlanRequest) -> Plan:
        """A search asks for the same plan for every design, so the last one is kept."""
        if (last := self._last_plan) is None or last[0] != request:
            last = self._last_plan = request, decode(self._call("Plan", request), Plan)
        return last[1]

    def fit(self, request: FitRequest) -> FitResult:
        return decode(self._call("Fit", request), FitResult)

    def fit_climate(self, request: ClimateFitRequest) -> ClimateFit:
        return decode(self._call("FitClimate", request), ClimateFit)
