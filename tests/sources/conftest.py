import threading
import time

import pytest

from tests.sources.serving import Publisher


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Publisher(tmp_path) as publisher:
        monkeypatch.setattr(time, "sleep", publisher.waits.append)
        threading.Thread(target=publisher.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
        yield publisher
        publisher.shutdown()
