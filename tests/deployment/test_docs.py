"""The command blocks of the services page, pasted into a shell one after the other."""

import json
import os
import re
import shlex
import signal
import subprocess

import pytest

from support.cases import ROOT, small_study
from support.network import own_host
from support.servers import WECFARM
from wecfarm import dump_study


@pytest.mark.slow
def test_the_blocks_of_the_services_page(tmp_path):
    blocks = re.findall(r"(?ms)^```sh\n(.*?)^```", (ROOT / "docs" / "services.md").read_text())
    (tmp_path / "study.yaml").write_text(dump_study(small_study()))
    # The ports stay as they are, on a loopback address that nothing else uses.
    host, program = own_host(), shlex.join(WECFARM)
    script = f"""
        export WECFARM_ORCHESTRATOR={host}:50050
        wecfarm() {{
            if [ $1 = serve ]; then {program} "$@" --host {host} --workers 1
            else {program} "$@"; fi
        }}
        {"".join(blocks).replace("localhost", host)}
    """
    with (tmp_path / "log").open("w") as log:
        shell = subprocess.Popen(
            ["bash", "-ec", script], cwd=tmp_path, stdout=log, stderr=log, start_new_session=True
        )
        try:
            assert shell.wait(600) == 0, (tmp_path / "log").read_text()[-3000:]
        finally:
            os.killpg(shell.pid, signal.SIGKILL)
    served, fetched = (
        json.loads((tmp_path / "runs" / name / "result.json").read_text())
        for name in ("served", "first")
    )
    assert served == fetched
