import os
import signal
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support.servers import Server
from wecfarm import Services

settings.register_profile(
    "quick",
    max_examples=20,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


def pytest_configure(config):
    """Give the run one fresh cache, which its xdist workers inherit, and none of the user's
    services."""
    # A shell's background job ignores Ctrl-C, and so would every process that a test interrupts.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(config, "workerinput"):
        return
    for name in [name for name in os.environ if name.startswith("WECFARM_")]:
        del os.environ[name]
    folder = tempfile.TemporaryDirectory(prefix="wecfarm-tests-")
    config.add_cleanup(folder.cleanup)
    os.environ["WECFARM_CACHE"] = str(Path(folder.name) / "cache")
    os.environ["OMP_NUM_THREADS"] = "1"


@pytest.fixture(scope="session")
def embedded():
    return Services()


@pytest.fixture(scope="session")
def addresses():
    servers = {name: Server(name, "--workers", "1") for name in ("hydro", "control", "uq")}
    yield {name: server.address for name, server in servers.items()}
    for server in servers.values():
        server.stop()


@pytest.fixture(scope="session")
def remote(addresses):
    with Services(**addresses) as services:
        yield services
