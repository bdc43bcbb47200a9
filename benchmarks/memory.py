"""Each RPC's peak memory at its stated limits, beside the memory limit of its pod.

`python -m benchmarks.memory WORD` runs only the cases that have WORD in their RPC or their text.
"""

import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack

from ruamel.yaml import YAML

import wecfarm
from benchmarks.memory_cases import CASES, Case
from benchmarks.servers import served
from benchmarks.tools import ROOT, table

_CLIENTS = {
    "hydro": wecfarm.HydroClient,
    "control": wecfarm.ControlClient,
    "uq": wecfarm.UqClient,
    "orchestrator": wecfarm.OrchestratorClient,
}


def run(word: str = "") -> None:
    over: list[str] = []

    def rows() -> Iterator[list[str]]:
        for case in (case for case in CASES if word in f"{case.rpc} {case.text}"):
            limit_mib = _pod_limit_mib(case.service)
            peak_mib, reserved = _measured(case, limit_mib)
            over.extend([case.rpc] if peak_mib > limit_mib else [])
            yield [case.service, f"`{case.rpc}`", case.text, f"{peak_mib:,.0f}", reserved]

    table(["Service", "RPC", "Case", "Peak, MiB", "Reserved, MiB"], rows())
    if over:
        raise SystemExit(f"These would not fit in their pods: {', '.join(over)}")


def _pod_limit_mib(service: str) -> int:
    deployment, *_ = YAML(typ="safe").load_all(ROOT / "k8s" / "base" / f"{service}.yaml")
    [container] = deployment["spec"]["template"]["spec"]["containers"]
    return 1024 * int(container["resources"]["limits"]["memory"].removesuffix("Gi"))


def _measured(case: Case, limit_mib: int) -> tuple[float, str]:
    """The peak of a new server with two workers, and what the call reserved."""
    with ExitStack() as running:
        settings = {"WECFARM_CACHE": running.enter_context(tempfile.TemporaryDirectory())}
        for name in ("hydro", "control", "uq") if case.service == "orchestrator" else ():
            address = running.enter_context(served(name, 1, settings)).address
            settings[f"WECFARM_{name.upper()}"] = address
        settings["WECFARM_MEMORY_MIB"] = str(limit_mib)
        server = running.enter_context(served(case.service, 2, settings))
        try:
            case.call(running.enter_context(_CLIENTS[case.service](server.address)))
        except wecfarm.InputError as error:
            if not (needed := re.search(r"needs about (\S+ GiB) of memory", str(error))):
                raise
            return server.peak_mib, f"refused: needs {needed[1]}"
        reserved = max(map(int, re.findall(r'"mib": (\d+)', server.log)), default=None)
        return server.peak_mib, f"{reserved:,}" if reserved else "none"


if __name__ == "__main__":
    run(*sys.argv[1:])
