"""Clients over bare sockets, so that a client library's time is not counted as the server's."""

import json
import socket
import time


class Connection:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=120)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.file = self.socket.makefile("rb")

    def close(self):
        self.file.close()
        self.socket.close()

    def send(self, path, document):
        """Returns the time of sending."""
        return self.post(path, "Content-Type: application/json", json.dumps(document).encode())

    def post(self, path, headers, body):
        head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\nContent-Length: {len(body)}\r\n\r\n"
        request, sent = head.encode() + body, time.perf_counter()
        self.socket.sendall(request)
        return sent

    def reply(self, status=b"200"):
        return self.file.read(int(self._head(status).get(b"content-length", 0)))

    def round_trip(self, path, document):
        sent = self.send(path, document)
        self.reply()
        return time.perf_counter() - sent

    def subscribe(self, query):
        upgrade = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
        key = "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
        self.socket.sendall(
            f"GET /v1/subscribe?{query} HTTP/1.1\r\nHost: localhost\r\n{upgrade}{key}\r\n".encode()
        )
        self._head(b"101")
        self.message()
        return self

    def message(self):
        while True:
            kind, length = self.file.read(2)
            payload = self.file.read(int.from_bytes(self.file.read(2)) if length == 126 else length)
            if kind != 0x89:
                return payload
            self.socket.sendall(bytes([0x8A, 0x80 | len(payload), 0, 0, 0, 0]) + payload)  # a pong for a ping

    def _head(self, status):
        first, headers = self.file.readline(), {}
        assert first.split()[1] == status, first
        while line := self.file.readline().strip():
            name, _, value = line.partition(b":")
            headers[name.lower()] = value
        return headers
