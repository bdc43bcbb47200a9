"""Two ways to build and run the images: Docker where its engine answers, and else Buildah."""

import json
import os
import shutil
import ssl
import subprocess
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from support.cases import ROOT
from support.network import tool
from support.servers import Process

_CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"
_INDEX_SETTINGS = ("PIP_INDEX_URL", "UV_DEFAULT_INDEX")


def output(*command):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result.stdout.strip()


def _flags(name, settings):
    return [f"--{name}={key}{':' if name == 'volume' else '='}{settings[key]}" for key in settings]


class Docker:
    """Containers use the host's network, which needs Linux."""

    def build(self, service, **arguments):
        tag = f"wecfarm-{service}:test"
        output(
            "docker",
            "build",
            f"--target={service}",
            "-t",
            tag,
            *_flags("build-arg", arguments),
            ROOT,
        )
        return tag

    def size_bytes(self, image):
        return int(output("docker", "image", "inspect", "--format={{.Size}}", image))

    def settings(self, image):
        return json.loads(output("docker", "image", "inspect", "--format={{json .Config}}", image))

    @contextmanager
    def started(self, image, command, environment):
        name, (program, *arguments) = f"wecfarm-test-{uuid.uuid4().hex}", command
        confined = ["--read-only", "--tmpfs=/tmp", "--volume=/data", "--cap-drop=ALL"]
        run = ["docker", "run", "--rm", f"--name={name}", "--network=host", *confined]
        run += [*_flags("env", environment), f"--entrypoint={program}", image, *arguments]
        try:
            with Process(run) as process:
                yield process
        finally:
            subprocess.run(["docker", "rm", "--force", "--volumes", name], capture_output=True)

    def close(self):
        """The images stay, so that Docker's cache makes the next build quick."""


class Buildah:
    """Needs root, but no daemon and no image registry. Containers are chroots on the host's
    network, and the base image is made from Debian's packages."""

    def __init__(self, folder):
        """`folder` must be new: Buildah 1.28 reuses a layer even if a stage it mounts changed."""
        self._buildah = [
            tool("buildah"),
            f"--root={folder / 'root'}",
            f"--runroot={folder / 'run'}",
        ]
        self._base = self._make_base()

    def _make_base(self):
        container = output(*self._buildah, "from", "scratch")
        root = Path(output(*self._buildah, "mount", container))
        output(
            *(tool("mmdebstrap"), "--variant=minbase", "--skip=check/empty"),
            "--include=python3,python3-venv,python-is-python3,ca-certificates",
            *(f"--dpkgopt=path-exclude=/usr/share/{name}/*" for name in ("doc", "locale", "man")),
            *("bookworm", root),
        )
        # The build reaches the package index as this machine does, through any proxy or mirror.
        shutil.copy(
            ssl.get_default_verify_paths().cafile or _CERTIFICATES, f"{root}{_CERTIFICATES}"
        )
        settings = {name: os.environ[name] for name in _INDEX_SETTINGS if name in os.environ}
        settings |= {"PATH": os.defpath + ":/usr/sbin", "PIP_CERT": _CERTIFICATES}
        settings |= {"SSL_CERT_FILE": _CERTIFICATES}
        output(*self._buildah, "config", *_flags("env", settings), container)
        output(*self._buildah, "commit", "--rm", "--format=docker", container, "base")
        return "localhost/base"

    def build(self, service, **arguments):
        tag = f"localhost/wecfarm-{service}:test"
        output(
            *(*self._buildah, "build", "--isolation=chroot", "--pull-never", "--layers"),
            *("--format=docker", f"--target={service}", f"--tag={tag}"),
            *(*_flags("build-arg", {"BASE_IMAGE": self._base} | arguments), ROOT),
        )
        return tag

    def size_bytes(self, image):
        return sum(
            layer["size"] for layer in json.loads(self._inspect(image)["Manifest"])["layers"]
        )

    def settings(self, image):
        return self._inspect(image)["Docker"]["config"]

    def _inspect(self, image):
        return json.loads(output(*self._buildah, "inspect", "--type=image", image))

    @contextmanager
    def started(self, image, command, environment):
        container = output(*self._buildah, "from", "--pull-never", image)
        run = [*self._buildah, "run", "--isolation=chroot", *_flags("env", environment)]
        with Process([*run, container, "--", *command]) as process:
            try:
                yield process
            finally:  # a chroot has no process namespace that would end with it
                with suppress(psutil.NoSuchProcess):
                    for child in psutil.Process(process.process.pid).children(recursive=True):
                        with suppress(psutil.NoSuchProcess):
                            child.kill()

    def close(self):
        output(*self._buildah, "rm", "--all")
        output(*self._buildah, "rmi", "--all", "--force")


def available_engine(folder):
    if (
        shutil.which("docker")
        and not subprocess.run(["docker", "info"], capture_output=True).returncode
    ):
        return Docker()
    if os.geteuid():
        pytest.fail("The images need a running Docker, or root with buildah and mmdebstrap.")
    return Buildah(folder)
