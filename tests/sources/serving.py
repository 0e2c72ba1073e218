"""A publisher on this machine, which answers as a test tells it to."""

import http.server
from dataclasses import dataclass, field

import tomli_w


@dataclass(frozen=True)
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    stop_after: int | None = None  # bytes
    declare_length: bool = True


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.lstrip("/")
        replies = self.server.replies[name]
        reply = replies[min(self.server.asked(name), len(replies) - 1)]
        self.server.requests.append(self)
        self.send_response(reply.status)
        for header, value in reply.headers.items():
            self.send_header(header, value)
        if reply.declare_length:
            self.send_header("Content-Length", str(len(reply.body)))
        self.end_headers()
        self.wfile.write(reply.body[: reply.stop_after])

    def log_message(self, *arguments):
        pass


class Publisher(http.server.ThreadingHTTPServer):
    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder = folder
        self.replies = {}  # by name, in turn; the last is repeated
        self.requests = []
        self.waits = []  # the seconds that the client would have slept

    def url(self, name):
        return f"http://127.0.0.1:{self.server_port}/{name}"

    def asked(self, name):
        return sum(request.path == f"/{name}" for request in self.requests)

    def manifest(self, sources):
        """Write a manifest of these sources, filling in the keys that they leave out, and return its path."""
        usual = {"title": "T", "gives": [], "needed": True, "publisher": "P", "licence": "L", "credit": "C"}
        tables = {
            name: usual | {"verified": False, "page": self.url(f"about-{name}"), "file": f"{name}.csv"} | keys
            for name, keys in sources.items()
        }
        path = self.folder / "manifest.toml"
        path.write_text(tomli_w.dumps(tables))
        return path
