"""The hydrodynamics discipline as a gRPC service."""

from wecfarm_api.v1 import hydro_pb2
from wecfarm_common.hydro import HydroRequest, WaveFieldRequest
from wecfarm_common.rpc.codec import decode, encode
from wecfarm_hydro.local import LocalHydro


class HydroServicer:
    descriptor = hydro_pb2.DESCRIPTOR.services_by_name["HydroService"]

    def __init__(self) -> None:
        self._hydro = LocalHydro()

    def SolveHydro(self, request: hydro_pb2.SolveHydroRequest) -> hydro_pb2.SolveHydroResponse:
        result = self._hydro.solve(decode(request, HydroRequest))
        return hydro_pb2.SolveHydroResponse(result=encode(result, hydro_pb2.HydroResult))

    def SolveWaveField(
        self, request: hydro_pb2.SolveWaveFieldRequest
    ) -> hydro_pb2.SolveWaveFieldResponse:
        field = self._hydro.wave_field(decode(request, WaveFieldRequest))
        return encode(field, hydro_pb2.SolveWaveFieldResponse)
