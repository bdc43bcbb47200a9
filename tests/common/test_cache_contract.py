"""What every cache promises, checked on disk and on a real Valkey server."""

import signal
import subprocess
import sys

import pytest

from support.cases import hydro_request
from support.network import Valkey
from wecfarm import InputError
from wecfarm_common.caching import shared
from wecfarm_common.caching.cache import get_or_compute, open_cache
from wecfarm_common.runtime.counters import take_counts
from wecfarm_hydro.local import LocalHydro

RACER = """
import sys, time
from wecfarm_common.caching.cache import get_or_compute, open_cache
cache = open_cache("test", sys.argv[1])
def compute():
    print("solving", flush=True)
    time.sleep(float(sys.argv[2]))
    return b"value"
print("ready", flush=True)
input()
assert get_or_compute(cache, "key", compute) == b"value"
"""


@pytest.fixture(params=["disk", "valkey"])
def location(request, tmp_path):
    if request.param == "disk":
        yield str(tmp_path)
    else:
        with Valkey() as server:
            yield server.url


def racers(count, location, seconds):
    command = [sys.executable, "-c", RACER, location, str(seconds)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    started = [subprocess.Popen(command, **pipes) for _ in range(count)]
    assert [racer.stdout.readline() for racer in started] == ["ready\n"] * count
    for racer in started:
        print(file=racer.stdin, flush=True)
    return started


def test_a_value_is_kept_for_other_users_under_its_own_name(location):
    assert get_or_compute(open_cache("a", location), "key", lambda: b"\0first") == b"\0first"
    assert get_or_compute(open_cache("a", location), "key", lambda: b"second") == b"\0first"
    assert get_or_compute(open_cache("b", location), "key", lambda: b"") == b""


@pytest.mark.parametrize("damage", [lambda e: e[:-1] + b"?", lambda e: e[:9], lambda e: b""])
def test_a_corrupt_entry_is_computed_again(location, damage):
    cache = open_cache("test", location)
    get_or_compute(cache, "key", lambda: b"value")
    cache.put("key", damage(cache.get("key")))
    take_counts()
    assert [get_or_compute(cache, "key", lambda: b"again") for _ in range(2)] == [b"again"] * 2
    assert take_counts() == {("cache_lookups", "corrupt"): 1, ("cache_lookups", "hit"): 1}


def test_an_entry_under_the_wrong_key_is_not_believed(location):
    cache = open_cache("test", location)
    get_or_compute(cache, "one", lambda: b"1")
    cache.put("two", cache.get("one"))
    assert get_or_compute(cache, "two", lambda: b"2") == b"2"


def test_simultaneous_misses_solve_once(location):
    started = racers(4, location, 0.5)
    assert "".join(racer.communicate()[0] for racer in started) == "solving\n"
    assert [racer.returncode for racer in started] == [0] * 4


def test_a_killed_or_failed_solver_does_not_hold_up_the_next(location):
    [holder] = racers(1, location, 600)
    assert holder.stdout.readline() == "solving\n"
    holder.kill()
    holder.communicate()
    cache = open_cache("test", location)
    with pytest.raises(ZeroDivisionError):
        get_or_compute(cache, "key", lambda: 1 / 0)
    assert get_or_compute(cache, "key", lambda: b"mine") == b"mine"


def test_keys_hold_everything_that_changes_a_result(location):
    hydro = LocalHydro(location)
    usual = hydro_request(positions_m=[[0, 0], [20, 0]], mesh={"sectors": 8, "rings": 4})
    changes = [
        *({}, {"radius_m": 2.1}, {"draft_m": 1.1}, {"depth_m": 30}, {"frequency_hz": [0.17]}),
        *({"heading_deg": [9]}, {"positions_m": [[0, 0], [21, 0]]}, {"interpolate_hull": True}),
        *({"shape": "cone"}, {"profile": [[0.5, -1], [1, 0]]}, {"mesh": "paper"}),
        *({"mesh": {"sectors": 8, "rings": 4, "extrapolate": False}}, {"method": "dense"}),
        *({"method": "aca"}, {"method": "aca", "aca": {"tolerance": 0.001}}),
    ]
    forces = {hydro.solve(usual.replace(**change)).excitation_n_m.tobytes() for change in changes}
    assert len(forces) == len(changes)


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP], ids=["dead", "hung"])
def test_a_failed_server_costs_time_and_is_used_again_when_it_returns(monkeypatch, blow):
    monkeypatch.setattr(shared, "_TIMEOUT_S", 0.2)
    monkeypatch.setattr(shared, "_REST_S", 0)
    with Valkey() as server:
        cache = open_cache("test", server.url)
        get_or_compute(cache, "key", lambda: b"before")
        server.process.send_signal(blow)
        assert get_or_compute(cache, "other", lambda: b"meanwhile") == b"meanwhile"
    with Valkey(server.port):
        assert [get_or_compute(cache, "key", lambda v=v: v) for v in (b"a", b"b")] == [b"a", b"a"]


def test_a_bad_url_is_refused_without_showing_its_password():
    with pytest.raises(InputError, match="WECFARM_CACHE") as raised:
        open_cache("test", "http://user:secret@127.0.0.1")
    assert "secret" not in str(raised.value)
