"""The hydrodynamics discipline as a gRPC service."""

from collections.abc import Iterator

from wecfarm_api.v1 import gradients_pb2, hydro_pb2
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.hydro import HydroGradientRequest, HydroRequest, WaveFieldRequest
from wecfarm_common.contracts.sizes import check_result_size
from wecfarm_common.rpc.codec import decode, encode, serialize
from wecfarm_hydro.device.operators import problems_of
from wecfarm_hydro.local import LocalHydro


class HydroServicer:
    descriptor = hydro_pb2.DESCRIPTOR.services_by_name["HydroService"]

    def __init__(self) -> None:
        self._hydro = LocalHydro()

    def SolveHydro(self, request: hydro_pb2.SolveHydroRequest) -> bytes:
        return serialize({"result": self._solve(request)}, hydro_pb2.SolveHydroResponse)

    def SolveHydroByFrequency(self, request: hydro_pb2.SolveHydroByFrequencyRequest) -> bytes:
        result = self._solve(request.array)
        return serialize({"result": result}, hydro_pb2.SolveHydroByFrequencyResponse)

    @staticmethod
    def split(
        request: hydro_pb2.SolveHydroByFrequencyRequest,
    ) -> Iterator[hydro_pb2.SolveHydroByFrequencyRequest]:
        array = decode(request.array, HydroRequest)
        problems_of(array)  # refuses a bad frequency by its place in the whole request
        for frequency_hz in array.frequency_hz:
            one = encode(array.replace(frequency_hz=[frequency_hz]), hydro_pb2.SolveHydroRequest)
            yield hydro_pb2.SolveHydroByFrequencyRequest(array=one)

    def SolveWaveField(
        self, request: hydro_pb2.SolveWaveFieldRequest
    ) -> hydro_pb2.SolveWaveFieldResponse:
        field = self._hydro.wave_field(decode(request, WaveFieldRequest))
        return encode(field, hydro_pb2.SolveWaveFieldResponse)

    def DifferentiateHydro(
        self, request: hydro_pb2.DifferentiateHydroRequest
    ) -> hydro_pb2.DifferentiateHydroResponse:
        layout = self._hydro.differentiate(decode(request, HydroGradientRequest))
        return hydro_pb2.DifferentiateHydroResponse(
            layout=encode(layout, gradients_pb2.LayoutGradient)
        )

    def _solve(self, message: hydro_pb2.SolveHydroRequest) -> HydroResult:
        request = decode(message, HydroRequest)
        check_result_size(request.result_bytes, "frequency_hz", "call SolveHydroByFrequency")
        return self._hydro.solve(request)
