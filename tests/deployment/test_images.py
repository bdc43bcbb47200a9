"""The four images, built from the Dockerfile and started with the Compose file's commands."""

import json
import re
from contextlib import ExitStack

import pytest
import redis

from support.cases import control_request, hydro_request, small_study
from support.deployments import SERVICES, compose_containers
from support.network import VALKEY, Dns, own_host
from support.servers import Process
from wecfarm import ControlClient, OrchestratorClient, optimize, report_run

pytestmark = pytest.mark.images

ONLY_IN = {
    "capytaine": {"hydro", "control"},  # WecOptTool needs it
    "wecopttool": {"control"},
    "daqp": {"control"},
    "rainflow": {"control"},
    "chaospy": {"uq"},
    "cma": {"orchestrator"},
    **{f"wecfarm_{name}": {name} for name in ("hydro", "control", "uq")},
    **{name: set() for name in ("pip", "uv", "pytest", "gcc", "gfortran")},
}


def finished(engine, image, *command):
    with engine.started(image, command, {}) as container:
        return container.process.wait(120), container.log


@pytest.fixture(scope="module")
def cluster(engine, images):
    containers = compose_containers()
    hosts = {name: own_host() for name in containers}
    with ExitStack() as running, Dns() as dns:
        dns.records = {name: [host] for name, host in hosts.items()}
        started = {}
        for name, container in containers.items():
            command, settings = container.on_loopback(name, hosts, dns)
            started[name] = running.enter_context(
                engine.started(images[name], command, settings)
                if name in images
                else Process([VALKEY, *command[1:]])
            )
        for name in SERVICES:
            started[name].wait_for_log("listening on")
        yield hosts, started


def test_a_study_across_the_images_gives_the_embedded_result(cluster, embedded, tmp_path):
    hosts, started = cluster
    with OrchestratorClient(f"{hosts['orchestrator']}:50050") as client:
        *_, last = client.watch(client.submit(small_study()).study_id)
        assert (last.state, last.problem) == ("finished", ""), started["orchestrator"].log
        served = client.fetch(last.study_id, tmp_path / "served")
    local = optimize(small_study(), tmp_path / "local", services=embedded, workers=1)
    # An image may have another Python, and so other builds of the libraries.
    assert served.objective == pytest.approx(local.objective, rel=1e-9)
    assert sum(served.farm.positions_m, ()) == pytest.approx(sum(local.farm.positions_m, ()))
    assert report_run(tmp_path / "served", services=embedded).exists()
    assert redis.Redis(hosts["cache"]).dbsize() > 0
    assert not re.search("Tabulating|Cannot keep", started["hydro"].log)


def test_the_control_image_runs_wecopttool(cluster, embedded):
    request = control_request(embedded.hydro.solve(hydro_request(positions_m=[[0, 0]])))
    with ControlClient(f"{cluster[0]['control']}:50052") as client:
        peer = client.solve(request.replace(method="wecopttool"))
    assert peer.device_power_w == pytest.approx(
        embedded.control.solve(request).device_power_w, 0.01
    )


@pytest.mark.parametrize("name", SERVICES)
def test_an_image_s_health_check_passes(engine, images, cluster, name):
    _, *check = engine.settings(images[name])["Healthcheck"]["Test"]
    check = [part.replace("127.0.0.1", cluster[0][name]) for part in check]
    assert finished(engine, images[name], *check) == (0, "SERVING\n")


@pytest.mark.parametrize("name", SERVICES)
def test_an_image_runs_as_its_own_user_and_holds_only_what_it_needs(engine, images, name):
    script = f"""if True:
        import importlib.util, json, os, shutil, sys
        found = [n for n in {list(ONLY_IN)} if importlib.util.find_spec(n)]
        found += filter(shutil.which, ["gcc", "gfortran", "uv"])
        print(json.dumps([os.getuid(), os.access(sys.prefix, os.W_OK), found]))
    """
    _, printed = finished(engine, images[name], "python", "-c", script)
    expected = [found for found, owners in ONLY_IN.items() if name in owners]
    assert json.loads(printed) == [10001, False, expected]


def test_the_orchestrator_s_image_asks_for_the_addresses_of_the_solvers(engine, images):
    code, printed = finished(engine, images["orchestrator"], "wecfarm", "serve", "orchestrator")
    assert code == 2
    assert "WECFARM_HYDRO" in printed
