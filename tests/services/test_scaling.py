"""A run keeps as many calls in flight as the workers behind it can use."""

import threading
from contextlib import ExitStack, closing

import numpy as np
import pytest

from support.cases import control_request, hydro_request, real_study
from support.network import Dns, own_host
from support.servers import free_port, stand_in
from wecfarm import Services, differentiate
from wecfarm._evaluation import array as arrays
from wecfarm._evaluation import chain
from wecfarm._evaluation.resolution.choose import resolved_study
from wecfarm._search import pool
from wecfarm_api.v1 import control_pb2, hydro_pb2
from wecfarm_common.rpc.codec import encode
from wecfarm_common.rpc.headers import replica_header
from wecfarm_control.servicer import ControlServicer


def test_a_server_says_how_many_workers_it_has(remote):
    remote.control.solve(control_request(remote.hydro.solve(hydro_request())))
    assert remote.hydro._connection.census.workers == remote.control._connection.census.workers == 1


@pytest.mark.parametrize(("replicas", "in_flight"), [([1], 6), ([4, 2, 8], 32)])
def test_designs_in_flight_follow_the_replicas_behind_a_name(replicas, in_flight, embedded):
    result = encode(embedded.hydro.solve(hydro_request()), hydro_pb2.HydroResult)
    together, lock, running = threading.Barrier(in_flight, timeout=60), threading.Lock(), [0]

    def replica(workers):
        header = replica_header(workers)

        def solve(request, context):
            context.set_trailing_metadata([header])
            return hydro_pb2.SolveHydroResponse(result=result)

        return solve

    def score(services):
        with lock:
            running.append(running[-1] + 1)
        together.wait()
        with lock:
            running.append(running[-1] - 1)

    port, hosts = free_port(), [own_host() for _ in replicas]
    with ExitStack() as stack:
        for host, workers in zip(hosts, replicas, strict=True):
            stack.enter_context(stand_in(hydro_pb2, f"{host}:{port}", SolveHydro=replica(workers)))
        (dns := stack.enter_context(Dns())).records["hydro"] = hosts
        # Control is never called, so it counts as the two workers that are assumed.
        address = dns.target(f"hydro:{port}")
        services = stack.enter_context(Services(hydro=address, control=address))
        for _ in range(50):
            services.hydro.solve(hydro_request())
        scorer = stack.enter_context(closing(pool.Scorer(services, None)))
        scored = list(scorer.run(dict.fromkeys(range(3 * in_flight), score)))
    assert sorted(key for key, _ in scored) == list(range(3 * in_flight))
    assert max(running) == in_flight


def test_the_control_calls_of_one_farm_go_to_the_workers_together(embedded, monkeypatch):
    study, header = resolved_study(real_study(), embedded), replica_header(4)
    together, servicer = threading.Barrier(1), ControlServicer()

    def solve(request, context):
        together.wait()
        context.set_trailing_metadata([header])
        return servicer.SolveControl(request)

    address = f"127.0.0.1:{free_port()}"
    with stand_in(control_pb2, address, SolveControl=solve), Services(control=address) as services:
        whole = chain.propagate(study, services)
        together = threading.Barrier(4, timeout=60)
        monkeypatch.setattr(arrays, "_WORK_IN_A_CALL", 0)  # eight calls of eight sea states
        split = chain.propagate(study, services)
    assert split.response.device_power_w == pytest.approx(whole.response.device_power_w, rel=1e-6)


def test_the_gradient_of_a_large_array_is_split_by_frequency_and_keeps_its_digits(
    embedded, remote, monkeypatch
):
    positions = 70.0 * np.column_stack(np.divmod(np.arange(40), 7))
    sea = {"sea_state": {"hs_m": 2, "tp_s": 9, "heading_deg": 10}}
    study = real_study({"positions_m": positions}, sea, frequencies={"step_hz": 0.04, "count": 4})
    methods, call = [], remote.hydro._connection.call

    def counted(method, *arguments):
        methods.append(method)
        return call(method, *arguments)

    monkeypatch.setattr(remote.hydro._connection, "call", counted)
    assert differentiate(study, services=remote) == differentiate(study, services=embedded)
    assert methods.count("DifferentiateHydro") == 4
