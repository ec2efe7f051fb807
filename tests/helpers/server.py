"""A web server on this machine that plays a script."""

import threading
from collections import defaultdict
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        """Play the path's next reply, or its last one again: a body, a status, (status, headers, body) or "hang"."""
        self.server.seen.append((self.path, dict(self.headers)))
        replies = self.server.script[self.path.partition("?")[0]]
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        if reply == "hang":
            self.server.closing.wait(10)
            return
        status, headers, body = {bytes: (200, {}, reply), int: (reply, {}, b"")}.get(type(reply), reply)
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        with suppress(ConnectionError):
            self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@contextmanager
def serving():
    """Run a server. Its `script` has the replies for each path, and `seen` gathers the requests."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.script = defaultdict(lambda: [404])
        server.seen = []
        server.closing = threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
