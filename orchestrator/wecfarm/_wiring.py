"""Which form of each discipline a run uses. The one module that imports the service packages.

They are imported when first needed, so that a command pays only for what it uses.
"""

import os
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

from wecfarm_common.contracts.control import Control
from wecfarm_common.contracts.hydro import Hydro
from wecfarm_common.contracts.uq import Uq
from wecfarm_common.errors import InputError
from wecfarm_common.runtime.machine import check_memory, gib, too_large

if TYPE_CHECKING:
    from wecfarm._clients import Client
    from wecfarm_common.rpc.security import Credentials

_C = TypeVar("_C", bound="Client")


class Services:
    """The three disciplines. Each is called at the address given here, else at that in
    WECFARM_HYDRO, WECFARM_CONTROL or WECFARM_UQ; with none, or with "", it runs embedded."""

    def __init__(
        self,
        *,
        hydro: str | None = None,
        control: str | None = None,
        uq: str | None = None,
        credentials: "Credentials | None" = None,
    ) -> None:
        given = {"hydro": hydro, "control": control, "uq": uq}
        self._addresses = {
            name: os.environ.get(f"WECFARM_{name.upper()}", "") if address is None else address
            for name, address in given.items()
        }
        self._credentials = credentials
        self._open = ExitStack()
        for name, address in self._addresses.items():
            if address:
                getattr(self, name)  # so that a malformed address is refused at once

    @cached_property
    def hydro(self) -> Hydro:
        if self._addresses["hydro"]:
            from wecfarm._clients import HydroClient

            return self._connect(HydroClient, "hydro")
        from wecfarm_hydro.local import LocalHydro

        return LocalHydro()

    @cached_property
    def control(self) -> Control:
        if self._addresses["control"]:
            from wecfarm._clients import ControlClient

            return self._connect(ControlClient, "control")
        from wecfarm_control.local import LocalControl

        return LocalControl()

    @cached_property
    def uq(self) -> Uq:
        if self._addresses["uq"]:
            from wecfarm._clients import UqClient

            return self._connect(UqClient, "uq")
        from wecfarm_uq.local import LocalUq

        return LocalUq()

    def _connect(self, client: type[_C], name: str) -> _C:
        try:
            connected = client(self._addresses[name], credentials=self._credentials)
        except InputError as error:
            raise InputError(f"the {name} service: {error}") from None
        self._open.callback(connected.close)
        return connected

    def close(self) -> None:
        self._open.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Wiring(NamedTuple):
    """What another process needs to reach the same services."""

    hydro: str
    control: str
    uq: str
    credentials: "Credentials | None"

    @classmethod
    def of(cls, services: Services) -> "Wiring":
        return cls(**services._addresses, credentials=services._credentials)

    def connect(self) -> Services:
        return Services(**self._asdict())


def provided(services: Services | None) -> AbstractContextManager[Services]:
    """The caller's services, left open; or the environment's, closed afterwards."""
    return Services() if services is None else nullcontext(services)


def workers_behind(solver: object) -> int | None:
    """None for an embedded solver. A service counts as two until it has said how many it has."""
    connection = getattr(solver, "_connection", None)
    return connection and (connection.census.workers or 2)


def check_call_fits(
    solver: object, request_bytes: float, solver_bytes: float, field: str, remedy: str
) -> None:
    """Refuse now a large request that the solver would refuse later.

    A service says how much memory it has in its replies, so it must have answered once.
    """
    if (connection := getattr(solver, "_connection", None)) is None:
        check_memory(request_bytes + solver_bytes, field, remedy)
    elif (limit := connection.census.call_bytes) is not None:
        from wecfarm_common.rpc.budget import call_bytes

        if (size := call_bytes(request_bytes, solver_bytes, streamed=True)) > limit:
            raise too_large(size, f"the service has {gib(limit)} for a call", field, remedy)


def servicer(discipline: str) -> Any:
    if discipline == "hydro":
        from wecfarm_hydro.servicer import HydroServicer

        return HydroServicer
    if discipline == "control":
        from wecfarm_control.servicer import ControlServicer

        return ControlServicer
    from wecfarm_uq.servicer import UqServicer

    return UqServicer
