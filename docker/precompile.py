"""Imports all that a service runs, so that Python stores the bytecode of just those modules.

A pod's root is read-only, so without this every worker would compile them again. A library that
the image lacks also fails the build here, and not a call later.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from pkgutil import walk_packages

service = sys.argv[1]
packages = ["wecfarm_common.rpc", "wecfarm._cli.main", "wecfarm._wiring"]
if service == "orchestrator":
    packages += ["wecfarm._service", "wecfarm._report"]
else:
    packages += [f"wecfarm_{service}"]
optional = {"wecfarm_control.optimal.peer": "wecopttool"}

for name in packages:
    for module in walk_packages(getattr(import_module(name), "__path__", []), f"{name}."):
        if module.name not in optional or find_spec(optional[module.name]):
            import_module(module.name)
