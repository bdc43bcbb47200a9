"""The libraries that wecfarm imports leave a program's logging as it was."""

import subprocess
import sys

import pytest

SCRIPT = """
import logging, {module}
from wecfarm_common.runtime.waiting import Waiting
assert (logging.root.handlers, logging.root.level) == ([], logging.WARNING)
Waiting().say("Still working.")
"""


@pytest.mark.parametrize("module", ["wecfarm_uq.local", "wecfarm_hydro.device.green"])
def test_a_note_of_progress_reaches_a_script_that_set_up_no_logging(module):
    command = [sys.executable, "-c", SCRIPT.format(module=module)]
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (ran.stderr, ran.stdout) == ("Still working.\n", "")
