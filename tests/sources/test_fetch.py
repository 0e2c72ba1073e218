import collections
import hashlib
import http.server
import threading
import time

import pandas as pd
import pytest

import lsoa_risk
from lsoa_risk.sources.manifest import read_manifest

BODY = b"area,deaths\nA,1\n" * 100


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    asked = collections.Counter()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked[self.path] += 1
            body = {"/page": b"<!DOCTYPE html>", "/other": b"x,y\n"}.get(self.path, BODY)
            self.send_response(
                404 if self.path == "/gone" else 503 if self.path == "/flaky" and asked[self.path] < 2 else 200
            )
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:50] if self.path == "/cut" else body)

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}", asked
        running.shutdown()


def test_fetch_retries_checks_and_carries_on(cli, server, tmp_path):
    url, asked = server
    pinned = f'sha256 = "{hashlib.sha256(BODY).hexdigest()}"\nmirror = "{url}'
    routes = {name: f'address = "{url}/{name}"' for name in ("gone", "cut", "page", "flaky")}
    routes |= {
        "wrong": f'{pinned}/other"',
        "good": f'{pinned}/good"',
        "second": f'{pinned}/gone"\naddress = "{url}/second"',
        "manual": "",
    }
    common = 'title = "T"\ngives = []\nneeded = true\npublisher = "P"\nlicence = "L"\ncredit = "C"\nverified = false'
    manifest, folder = tmp_path / "manifest.toml", tmp_path / "data"
    manifest.write_text(
        "\n".join(f'[{n}]\n{common}\npage = "{url}/about-{n}"\nfile = "{n}.csv"\n{r}' for n, r in routes.items())
    )

    said = cli("data", "fetch", "--manifest", manifest, "--out", folder, status=1)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == dict.fromkeys(
        ["flaky.csv", "good.csv", "second.csv"], BODY
    )
    for name in ("gone", "cut", "page", "wrong", "manual"):
        assert f"Visit {url}/about-{name}, download 'T', and put it in {folder}" in said
    assert "checksum" in said
    assert "good: cached" in cli("data", "fetch", "good", "--manifest", manifest, "--folder", folder)
    assert asked["/good"] == 1
    listing = cli("data", "list", "--manifest", manifest)
    assert "second (needed; pinned mirror, unverified address)" in listing
    assert "manual (needed; download by hand)" in listing


def test_list_shows_every_source(cli):
    said = cli("data", "list")
    assert all(entry.name in said and entry.page in said for entry in read_manifest())


def test_pinned_mirrors_are_the_known_ones(shared):
    known = pd.read_csv(shared / "data/mirrors.tsv", sep="\t").set_index("sha256")
    pinned = [entry for entry in read_manifest() if entry.mirror]
    assert pinned
    for entry in pinned:
        assert "/{github_repository}/{commit}/".format(**known.loc[entry.sha256]) in entry.mirror


def test_the_sources_come_as_a_table():
    sources = lsoa_risk.data_sources().set_index("name")
    assert sources.loc["centroids", "gives"] == ["position"]
    assert sources[["publisher", "licence", "credit", "page"]].notna().all(axis=None)


@pytest.mark.parametrize(
    ("text", "cause"), [("[a", "Expected ']'"), ("a = 1", "'a' is not a table"), ("[a]", "'title' in [a]")]
)
def test_a_faulty_manifest_is_explained(cli, tmp_path, text, cause):
    (tmp_path / "list.toml").write_text(text)
    assert f"not a data manifest ({cause}" in cli("data", "list", "--manifest", tmp_path / "list.toml", status=2)
