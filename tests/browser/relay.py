"""A TCP relay on loopback, which stands for the network between a browser and its server."""

import select
import socket
import threading
from contextlib import suppress
from urllib.parse import urlparse


class Relay:
    """While it is not `up`, it swallows all that is sent. A connection that lost something stays dead for good."""

    def __init__(self, url):
        self.server_url, self.up = url, True
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}/"
        self._sockets = []
        threading.Thread(target=self._accept, daemon=True).start()

    def reset(self):
        """Close every connection, so that both ends know."""
        while self._sockets:
            with suppress(OSError):
                self._sockets.pop().shutdown(socket.SHUT_RDWR)

    def close(self):
        self._sockets.append(self._listener)
        self.reset()
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._carry, args=(self._listener.accept()[0],), daemon=True).start()

    def _carry(self, near):
        with suppress(OSError), near, socket.create_connection(("127.0.0.1", urlparse(self.server_url).port)) as far:
            self._sockets += [near, far]
            alive = True
            while data := (source := select.select([near, far], [], [])[0][0]).recv(65536):
                if alive := alive and self.up:
                    (far if source is near else near).sendall(data)
