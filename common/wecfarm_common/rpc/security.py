"""TLS, mutual TLS and a bearer token, each read from a file, for both ends of a call."""

import hmac
import os
import ssl
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn, Self

import grpc

from wecfarm_common.errors import InputError

File = str | os.PathLike[str]

_SHORTEST_TOKEN = 16


@dataclass(frozen=True, kw_only=True)
class Credentials:
    """A client's files. It uses TLS when it has a `ca_file` to check the server against."""

    ca_file: File | None = None
    cert_file: File | None = None
    key_file: File | None = None
    token_file: File | None = None

    @classmethod
    def from_environment(cls) -> Self:
        """From WECFARM_TLS_CA, WECFARM_TLS_CERT, WECFARM_TLS_KEY and WECFARM_TOKEN_FILE."""
        ca, cert, key, token = (
            os.environ.get(f"WECFARM_{name}") or None
            for name in ("TLS_CA", "TLS_CERT", "TLS_KEY", "TOKEN_FILE")
        )
        # Without a CA, the certificate is the one that this process serves with.
        return cls(ca_file=ca, cert_file=ca and cert, key_file=ca and key, token_file=token)


def channel_credentials(files: Credentials) -> grpc.ChannelCredentials | None:
    identity = _identity(files.cert_file, files.key_file)
    if files.ca_file is None:
        if identity:
            raise InputError("is needed to use a client certificate", "ca_file")
        return None
    return grpc.ssl_channel_credentials(_authority(files.ca_file), *identity or ())


def server_credentials(
    cert_file: File | None, key_file: File | None, client_ca_file: File | None
) -> grpc.ServerCredentials | None:
    if (identity := _identity(cert_file, key_file)) is None:
        if client_ca_file:
            raise InputError("checking client certificates needs --tls-cert and --tls-key too")
        return None
    clients = _authority(client_ca_file) if client_ca_file else None
    return grpc.ssl_server_credentials([identity], clients, require_client_auth=bool(clients))


def authorization(token_file: File) -> str:
    """The header's value."""
    token = _read(token_file).decode("utf-8-sig", errors="replace").strip()
    if len(token) < _SHORTEST_TOKEN or not (token.isascii() and token.isprintable()):
        raise InputError(
            f"{token_file} should hold one line of at least {_SHORTEST_TOKEN} ASCII characters"
        )
    return f"Bearer {token}"


class TokenGuard(grpc.ServerInterceptor):
    """Refuses every RPC that lacks the token, before reading its request."""

    def __init__(self, token_file: File, on_refusal: Callable[[], object]) -> None:
        self._expected = authorization(token_file).encode()
        self._on_refusal = on_refusal

    def intercept_service(self, continuation: Any, handler_call_details: Any) -> Any:
        given = dict(handler_call_details.invocation_metadata).get("authorization", "")
        if hmac.compare_digest(given.encode(errors="replace"), self._expected):
            return continuation(handler_call_details)
        return grpc.stream_stream_rpc_method_handler(self._refuse)

    def _refuse(self, requests: object, context: grpc.ServicerContext) -> NoReturn:
        self._on_refusal()
        context.abort(grpc.StatusCode.UNAUTHENTICATED, "the bearer token is missing or wrong")


def _identity(cert_file: File | None, key_file: File | None) -> tuple[bytes, bytes] | None:
    if cert_file is None and key_file is None:
        return None
    if cert_file is None or key_file is None:
        raise InputError("a TLS certificate and its key must be given together")
    identity = _read(key_file), _read(cert_file)
    try:  # gRPC would only say that it cannot connect
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert_file, key_file, password="")
    except ssl.SSLError:
        raise InputError(
            f"{cert_file} and {key_file} are not a PEM certificate and its unencrypted key"
        ) from None
    return identity


def _authority(ca_file: File) -> bytes:
    if b"BEGIN CERTIFICATE" not in (content := _read(ca_file)):
        raise InputError(f"{ca_file} holds no PEM certificate")
    return content


def _read(file: File) -> bytes:
    try:
        return Path(file).read_bytes()
    except OSError as error:
        raise InputError(f"{file} cannot be read ({error.strerror})") from None
