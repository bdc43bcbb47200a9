"""The product's own commands, as real processes on loopback."""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property

import grpc
from google.protobuf.message_factory import GetMessageClass

WECFARM = [sys.executable, "-m", "wecfarm"]


def run(*arguments, env=None, cwd=None):
    return subprocess.run(
        [*WECFARM, *map(str, arguments)],
        capture_output=True,
        text=True,
        env={**os.environ, **(env or {})},
        cwd=cwd,
        timeout=600,
    )


def wait_for(condition, what="the condition", timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Process:
    def __init__(self, command, env=None):
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            list(map(str, command)),
            stdout=self._log,
            stderr=self._log,
            env={**os.environ, **(env or {})},
        )

    @property
    def log(self):
        return os.pread(self._log.fileno(), 2**24, 0).decode()

    def wait_for_log(self, pattern):
        def found():
            ended = self.process.poll() is not None
            match = re.search(pattern, self.log)
            assert match or not ended, self.log
            return match

        return wait_for(found, pattern)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(60)
        finally:
            self.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


class Server(Process):
    def __init__(self, service, *flags, port=0, env=None):
        super().__init__([*WECFARM, "serve", service, "--port", port, *flags], env)

    @cached_property
    def address(self):
        return self.wait_for_log(r"listening on ([\d.]+:\d+)")[1]


@contextmanager
def stand_in(protos, address="127.0.0.1:0", **handlers):
    """A gRPC server in this process with only these RPCs of a service. Yields its address."""
    [service] = protos.DESCRIPTOR.services_by_name.values()

    def method(name):
        rpc = service.methods_by_name[name]
        kind = getattr(
            grpc, f"unary_{'stream' if rpc.server_streaming else 'unary'}_rpc_method_handler"
        )
        parse = GetMessageClass(rpc.input_type).FromString
        return kind(handlers[name], parse, lambda reply: reply.SerializeToString())

    methods = {name: method(name) for name in handlers}
    server = grpc.server(
        ThreadPoolExecutor(4), [grpc.method_handlers_generic_handler(service.full_name, methods)]
    )
    port = server.add_insecure_port(address)
    server.start()
    try:
        yield f"{address.rpartition(':')[0]}:{port}"
    finally:
        server.stop(None).wait()
