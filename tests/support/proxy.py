"""A TCP proxy in front of a test's Redis that can lose the reply to a commit."""

import contextlib
import select
import socket
import threading


class LossyProxy:
    def __init__(self, redis):
        self._redis = "127.0.0.1", redis.port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self._listener.getsockname()[1]}"
        self.replies_to_lose = 0
        self.meanwhile = lambda: None  # runs once Redis has answered, before the connection breaks
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._relay, args=(client,), daemon=True).start()

    def _relay(self, client):
        with contextlib.suppress(OSError), client, socket.create_connection(self._redis) as redis:
            commit = False
            while True:
                source = select.select([client, redis], [], [])[0][0]
                if not (data := source.recv(1 << 20)):
                    return
                if source is client:
                    commit = b":marker:" in data
                elif commit and self.replies_to_lose and not data.startswith(b"-NOSCRIPT"):
                    self.replies_to_lose -= 1
                    self.meanwhile()
                    return
                (redis if source is client else client).sendall(data)
