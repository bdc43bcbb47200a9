"""The control discipline as a gRPC service."""

from wecfarm_api.v1.control_pb2 import DESCRIPTOR, SolveControlRequest, SolveControlResponse
from wecfarm_common.contracts.control import ControlRequest
from wecfarm_common.rpc.codec import decode, encode
from wecfarm_control.local import LocalControl


class ControlServicer:
    descriptor = DESCRIPTOR.services_by_name["ControlService"]

    def __init__(self) -> None:
        self._control = LocalControl()

    def SolveControl(self, request: SolveControlRequest) -> SolveControlResponse:
        return encode(self._control.solve(decode(request, ControlRequest)), SolveControlResponse)
