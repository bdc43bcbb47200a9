"""What a gradient costs beside the value, for one design of a search."""

import time

import wecfarm
from benchmarks.farms import full_size, realistic
from benchmarks.tools import alone, duration, table
from wecfarm._evaluation.chain import with_array_sea_states
from wecfarm._evaluation.gradient import ForwardPass
from wecfarm._evaluation.resolution.choose import resolved_study

_CONTROLS = {"Spring-damper": realistic, "Optimal": full_size}
_CASES = [("Spring-damper", 25), ("Spring-damper", 100), ("Optimal", 25)]


def run() -> None:
    head = ["Controller", "Devices", "Value", "Its gradient", "Ratio"]
    table(head, (_row(*case) for case in _CASES))


def _row(control: str, devices: int) -> list[object]:
    (value_s, gradient_s), _ = alone(_seconds, _CONTROLS[control](devices))
    ratio = f"{gradient_s / value_s:.2f}"
    return [control, devices, duration(value_s), duration(gradient_s), ratio]


def _seconds(study: wecfarm.Study) -> tuple[float, float]:
    """The second time, when the device is solved and tuned."""
    services = wecfarm.Services()
    study = with_array_sea_states(resolved_study(study, services, searching=True), services)
    ForwardPass(study, services).gradient()
    began = time.process_time()
    forward = ForwardPass(study, services)
    turned = time.process_time()
    forward.gradient()
    return turned - began, time.process_time() - turned
