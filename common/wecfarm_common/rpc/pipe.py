"""The pipe between a server and its worker, which carries a short note and a large payload."""

import os
import socket
from multiprocessing.connection import Connection
from typing import Any

_INLINE_BYTES = 2**16  # a shorter payload goes with its note, in one write


class Pipe:
    """`Connection` alone would copy a payload five times, which costs more than gRPC does."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        is_socket = os.name == "posix"
        self._socket = socket.socket(fileno=os.dup(connection.fileno())) if is_socket else None
        if self._socket:
            self._socket.setblocking(True)
        self.poll = connection.poll

    def send(self, note: object, payload: bytes = b"") -> None:
        if self._socket is None or len(payload) <= _INLINE_BYTES:
            self._connection.send((note, payload))
        else:
            self._connection.send((note, len(payload)))
            self._socket.sendall(payload)

    def receive(self) -> tuple[Any, bytes]:
        note, payload = self._connection.recv()
        if self._socket is None or isinstance(payload, bytes):
            return note, payload
        parts, left = [], payload
        while left:  # only a signal cuts a read short
            if not (part := self._socket.recv(left, socket.MSG_WAITALL)):
                raise EOFError
            parts.append(part)
            left -= len(part)
        return note, b"".join(parts)

    def close(self) -> None:
        self._connection.close()
        if self._socket:
            self._socket.close()
