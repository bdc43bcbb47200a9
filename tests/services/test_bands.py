"""A large array goes to the solvers in bands of frequencies. Small arrays stand in for it here."""

import threading
from contextlib import ExitStack

import grpc
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.cases import COARSE, HARMONICS_HZ, control_request, error, hydro_request, real_study
from support.network import metric
from support.servers import Server
from wecfarm import ControlClient, InputError, Services, differentiate, evaluate
from wecfarm._evaluation import array as arrays
from wecfarm._evaluation import bands
from wecfarm_api.v1 import control_pb2, control_pb2_grpc, hydro_pb2
from wecfarm_common.contracts.coefficients import HydroResult
from wecfarm_common.contracts.control import ControlGradientRequest
from wecfarm_common.contracts.gradients import Sensitivities
from wecfarm_common.rpc import by_frequency
from wecfarm_common.rpc.codec import decode, encode, serialize
from wecfarm_common.runtime import machine
from wecfarm_common.runtime.cores import using_cores

SEA = {"sea_state": {"hs_m": 2, "tp_s": 9, "heading_deg": 10}}
INTERLEAVED = {"step_hz": 0.0125, "count": 18, "combs": 2}
STUDIES = {
    "spread": lambda: real_study(site=SEA | {"spectrum": {"spreading_s": 5}}),
    "interleaved": lambda: real_study(
        frequencies=INTERLEAVED,
        methods={"uq": "sobol"},
        numerics={"mesh": COARSE, "sea_states": 32},
    ),
    "optimal": lambda: real_study(
        {"drag_coefficient": 0},
        SEA,
        controller="optimal",
        frequencies=INTERLEAVED,
        pto={"kind": "direct"},
        limits={"force_n": 3e5},
        numerics={"mesh": COARSE, "realisations": 4},
    ),
}


@pytest.fixture
def small_bands(monkeypatch):
    """Of three frequencies for three devices, in several groups of sea states, and streamed."""

    def apply():
        monkeypatch.setattr(bands, "_PAIRS_IN_A_BAND", 27)
        monkeypatch.setattr(arrays, "_MODES_IN_A_SWEEP", 3 * 8)
        monkeypatch.setattr(arrays, "_THREADS_FROM_MODES", 1)
        monkeypatch.setattr(by_frequency, "PART_BYTES", 1)

    return apply


@pytest.fixture(scope="module")
def solved(embedded):
    return embedded.hydro.solve(hydro_request(frequency_hz=HARMONICS_HZ, heading_deg=[0, 40]))


@pytest.mark.parametrize("name", STUDIES)
def test_bands_give_the_whole_array_s_gradient_with_the_same_digits_anywhere(
    name, embedded, remote, small_bands
):
    study = STUDIES[name]()
    whole = differentiate(study, services=embedded)
    small_bands()
    with using_cores(1):
        banded = differentiate(study, services=embedded)
    assert banded.mean_power_w == pytest.approx(whole.mean_power_w, rel=1e-3)
    assert error(banded.positions_m, whole.positions_m) < 1e-2
    with using_cores(3):
        assert differentiate(study, services=embedded) == banded
    assert differentiate(study, services=remote) == banded


@given(st.floats(1e-5, 0.05), st.integers(1, 9), st.lists(st.floats(0, 9), min_size=1, max_size=40))
def test_the_bands_tolerances_keep_to_the_array_s(tolerance, size, variances):
    variance_m2 = np.array([1, *variances])
    rows = bands.pieces(np.arange(len(variance_m2)), size)
    each = [bands.band_tolerance(tolerance, variance_m2, some) for some in rows]
    mean = np.average(each, weights=[variance_m2[some].sum() for some in rows])
    assert tolerance / 2 <= mean <= tolerance * (1 + 1e-12)


def test_a_refusal_by_bands_names_the_study_s_key(embedded, small_bands):
    farm = {"pto_inertia_kg_m2": 2, "pto_stiffness_nm_per_rad": -1e5}
    study = real_study(farm, SEA, controller="damping", pto={})
    with pytest.raises(InputError) as whole:
        differentiate(study, services=embedded)
    small_bands()
    with pytest.raises(InputError) as banded:
        differentiate(study, services=embedded)
    assert str(banded.value) == str(whole.value)


def test_a_streamed_request_and_its_gradient_keep_every_digit(
    solved, embedded, remote, small_bands
):
    small_bands()
    request = control_request(solved, force_limit_n=2e4)
    assert remote.control.solve(request) == embedded.control.solve(request)
    back = ControlGradientRequest(control=request, weights=[[1, 2, 3]])
    assert remote.control.differentiate(back) == embedded.control.differentiate(back)


def test_a_stream_from_stubs_is_joined_and_parts_of_another_array_are_refused(
    solved, embedded, addresses
):
    request, kind = control_request(solved), control_pb2.SolveControlByFrequencyRequest
    rest = encode(request, control_pb2.SolveControlRequest)
    rest.ClearField("hydro")
    low, high = solved.at_frequencies(slice(4)), solved.at_frequencies(slice(4, None))

    def solve(*parts):
        messages = [kind(hydro=[encode(part, hydro_pb2.HydroResult)]) for part in parts]
        return stub.SolveControlByFrequency(iter([kind(control=rest), *messages])).result

    with grpc.insecure_channel(addresses["control"]) as channel:
        stub = control_pb2_grpc.ControlServiceStub(channel)
        assert solve(low, high).power_w == embedded.control.solve(request).power_w.tolist()
        for parts, problem in [
            ((), "hydro: is required"),
            ((high, low), "should be harmonics"),
            (
                (low, high.replace(heading_deg=[0, 50])),
                r"hydro\[1\].heading_deg: should be the same",
            ),
        ]:
            with pytest.raises(grpc.RpcError, match=problem):
                solve(*parts)


@given(st.integers(1, 3), st.integers(1, 130), st.integers(1, 70), st.integers(0, 99))
def test_arrays_of_any_size_are_serialised_as_protobuf_reads_them(
    frequencies, modes, headings, seed
):
    random = np.random.default_rng(seed).normal
    value = Sensitivities(
        added_mass=random(size=(frequencies, modes, modes)),
        damping=random(size=(frequencies, modes, modes)),
        excitation=random(size=(frequencies, headings, modes, 2)) @ [1, 1j],
    )
    kind = control_pb2.SolveBandResponse
    message = kind.FromString(serialize({"coefficients": value}, kind)).coefficients
    assert message.damping.values[:] == value.damping.ravel().tolist()
    assert message.excitation.imag[:] == value.excitation.imag.ravel().tolist()
    assert decode(message, Sensitivities) == value


@pytest.mark.slow
def test_a_killed_replica_costs_only_its_calls_and_no_message_holds_the_whole_array(
    embedded, monkeypatch
):
    positions = 60.0 * np.column_stack(np.divmod(np.arange(30), 6))
    study = real_study({"positions_m": positions}, SEA, frequencies={"step_hz": 0.02, "count": 12})
    monkeypatch.setattr(bands, "_PAIRS_IN_A_BAND", 1)
    expected, one_frequency_bytes = differentiate(study, services=embedded), 16 * 30 * 31
    with ExitStack() as stack:
        hydro, control = (
            [stack.enter_context(Server(name, "--workers", 1, "--metrics-port", 0)) for _ in "ab"]
            for name in ("hydro", "control")
        )
        at = (",".join(server.address for server in servers) for servers in (hydro, control))
        services = stack.enter_context(Services(hydro=next(at), control=next(at)))
        solve_band, calls, lock = services.control.solve_band, [], threading.Lock()

        def solve_and_kill(request):
            with lock:
                calls.append(request)
                if len(calls) == 10:
                    assert metric(control[0], "wecfarm_calls_total", method="SolveBand") > 0
                    assert metric(hydro[0], "wecfarm_calls_total", code="OK") > 0
                    control[0].kill()
                    hydro[0].kill()
            return solve_band(request)

        monkeypatch.setattr(services.control, "solve_band", solve_and_kill)
        assert differentiate(study, services=services) == expected
        assert metric(control[1], "wecfarm_calls_total", method="SolveBand") < len(calls)
        assert metric(hydro[1], "wecfarm_calls_total", method="DifferentiateHydro") <= 12
        for server in (hydro[1], control[1]):
            largest = metric(server, "wecfarm_largest_message_bytes")
            assert one_frequency_bytes < largest < 2 * one_frequency_bytes
            assert metric(server, "wecfarm_message_bytes_total", direction="sent") > largest


def large_farm(devices, **changes):
    positions = 125.0 * np.column_stack(np.divmod(np.arange(devices), 45))
    grid = {"step_hz": 0.005, "count": 50}
    return real_study({"positions_m": positions}, SEA, frequencies=grid, **changes)


@pytest.fixture
def only_one_device(embedded, monkeypatch):
    def solve(request, solve=embedded.hydro.solve) -> HydroResult:
        assert len(request.positions_m) == 1, "the array was solved before it was refused"
        return solve(request)

    monkeypatch.setattr(embedded.hydro, "solve", solve)


def test_bands_that_would_overfill_the_orchestrator_are_refused_first(
    embedded, only_one_device, monkeypatch
):
    monkeypatch.setattr(machine, "usable_memory_bytes", lambda: 2 * 2**30)
    with pytest.raises(
        InputError, match=r"^farm.positions_m: .* give the orchestrator more memory"
    ):
        evaluate(large_farm(2000), services=embedded)


@pytest.mark.slow
def test_a_farm_that_control_could_not_hold_is_refused_first(
    embedded, only_one_device, monkeypatch
):
    server = Server("control", "--workers", 1, env={"WECFARM_MEMORY_MIB": "600"})
    with server, ControlClient(server.address) as control:
        monkeypatch.setattr(embedded, "control", control)
        for study in large_farm(400, controller="optimal"), large_farm(2000):
            with pytest.raises(InputError, match=r"^farm.positions_m: .* the service has"):
                evaluate(study, services=embedded)
