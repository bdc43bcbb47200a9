"""The services as a caller sees them who has only the protos."""

import re

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from support.cases import hydro_request
from support.servers import free_port, run
from wecfarm import HydroClient, InputError, ServiceError
from wecfarm_api.v1 import (
    control_pb2,
    control_pb2_grpc,
    hydro_pb2,
    hydro_pb2_grpc,
    uq_pb2,
    uq_pb2_grpc,
)

HULL = {
    "radius_m": 2,
    "draft_m": 1,
    "positions_m": [{}],
    "frequency_hz": [0.1],
    "heading_deg": [0],
    "mesh": {"sectors": 8, "rings": 4},
}
SEA = {"hs_m": [2], "tp_s": [8], "heading_deg": [0]}
PTO = {"pto_inertia_kg_m2": [2], "pto_stiffness_nm_per_rad": [0]}


@pytest.fixture(scope="module")
def channels(addresses):
    opened = {name: grpc.insecure_channel(address) for name, address in addresses.items()}
    yield opened
    for channel in opened.values():
        channel.close()


def solve_hydro(channels, **changes):
    stub = hydro_pb2_grpc.HydroServiceStub(channels["hydro"])
    return stub.SolveHydro(hydro_pb2.SolveHydroRequest(**HULL | changes)).result


def assert_invalid(call, message):
    with pytest.raises(grpc.RpcError) as raised:
        call()
    assert raised.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert message in raised.value.details()


@pytest.mark.parametrize("name", ["hydro", "control", "uq"])
def test_health_and_reflection(channels, name):
    service = f"wecfarm_api.v1.{name.title()}Service"
    assert service in ProtoReflectionDescriptorDatabase(channels[name]).get_services()
    for asked in ("", service):
        reply = health_pb2_grpc.HealthStub(channels[name]).Check(
            health_pb2.HealthCheckRequest(service=asked)
        )
        assert reply.status == reply.SERVING


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"radius_m": None}, "radius_m: is required"),
        ({"radius_m": float("nan")}, "radius_m: should be a finite number"),
        ({"positions_m": [{}, {"x_m": 1}]}, "positions_m: hulls 0 and 1 overlap"),
        ({"positions_m": [{"x_m": 9 * n} for n in range(2001)]}, "the limit is 2,000"),
        ({"frequency_hz": []}, "frequency_hz: should not be empty"),
        ({"depth_m": 0.5}, "draft_m: a draft of 1 m reaches the seabed"),
        ({"method": 77}, "method: 77 is not a HydroMethod"),
        ({"mesh": {"sectors": 9, "rings": 4}}, "mesh.sectors: should be a multiple of 4"),
    ],
)
def test_a_bad_hydro_request_names_its_field(channels, changes, message):
    assert_invalid(lambda: solve_hydro(channels, **changes), message)


def test_a_hydro_result_goes_straight_to_control(channels):
    solve = control_pb2_grpc.ControlServiceStub(channels["control"]).SolveControl
    request = control_pb2.SolveControlRequest(hydro=solve_hydro(channels), sea_states=SEA, **PTO)
    assert solve(request).power_w[0] > 0
    request.sea_states.hs_m[0] = -2
    assert_invalid(lambda: solve(request), "sea_states.hs_m[0]: should be greater than 0")
    request.hydro.added_mass_kg.shape[0] = 2**31
    assert_invalid(lambda: solve(request), "hydro.added_mass_kg: has shape")


def test_a_bad_uq_request_names_its_field(channels):
    plan = uq_pb2_grpc.UqServiceStub(channels["uq"]).Plan
    assert_invalid(lambda: plan(uq_pb2.PlanRequest()), "climate: is required")
    request = uq_pb2.PlanRequest(climate={"hs_m": {"rayleigh": {"scale": -1}}})
    assert_invalid(lambda: plan(request), "climate.hs_m.scale: should be greater than 0")


def test_bytes_that_are_no_message_are_refused(channels):
    call = channels["uq"].unary_unary("/wecfarm_api.v1.UqService/Plan")
    assert_invalid(lambda: call(b"\xff\xff\xff"), "not a wecfarm_api.v1.PlanRequest")


def test_a_port_in_use_is_refused(addresses):
    result = run("serve", "uq", "--workers", 1, "--port", addresses["uq"].split(":")[1])
    assert result.returncode == 2
    assert "is the port in use?" in result.stderr


def test_the_wrong_service_a_dead_one_and_a_malformed_address(addresses):
    with HydroClient(addresses["uq"]) as client, pytest.raises(ServiceError, match="UNIMPLEMENTED"):
        client.solve(hydro_request())
    dead = f"127.0.0.1:{free_port()}"
    with HydroClient(dead) as client, pytest.raises(ServiceError, match=re.escape(dead)):
        client.solve(hydro_request())
    with HydroClient(f"{dead}, {addresses['hydro']}") as client:
        assert client.solve(hydro_request()).mass_kg.shape == (3,)
    with pytest.raises(InputError, match="write host:port"):
        HydroClient("localhost")
