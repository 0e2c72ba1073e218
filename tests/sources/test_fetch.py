import gzip
import hashlib
import os
import stat
import sys
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pandas as pd
import pytest

import lsoa_risk
from lsoa_risk import log
from lsoa_risk.sources.manifest import read_manifest
from lsoa_risk.sources.survey import survey
from tests.io.saving import zipped
from tests.sources.serving import Reply

BODY = b"area,deaths\nA,1\n" * 100
ZIP = zipped({"a.csv": BODY.decode()})


def test_fetch_retries_checks_and_carries_on(cli, server, tmp_path):
    server.replies = {
        "gone": [Reply(status=404)],
        "cut": [Reply(BODY, stop_after=50)],
        "page": [Reply(b"<!DOCTYPE html>")],
        "flaky": [Reply(status=503), Reply(BODY)],
        "other": [Reply(b"x,y\n1,2\n")],
        "good": [Reply(BODY)],
        "second": [Reply(BODY)],
    }
    pinned = {"sha256": hashlib.sha256(BODY).hexdigest()}
    sources = {name: {"address": server.url(name)} for name in ("gone", "cut", "page", "flaky")}
    sources["wrong"] = pinned | {"mirror": server.url("other")}
    sources["good"] = pinned | {"mirror": server.url("good")}
    sources["second"] = pinned | {"mirror": server.url("gone"), "address": server.url("second")}
    sources["manual"] = {}
    manifest = server.manifest(sources)
    folder = tmp_path / "data"

    said = cli("data", "fetch", "--manifest", manifest, "--out", folder, status=1)
    kept = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert kept == dict.fromkeys(["flaky.csv", "good.csv", "second.csv"], BODY)
    for name in ("gone", "cut", "page", "wrong", "manual"):
        assert f"Visit {server.url('about-' + name)}, download 'T', and put it in {folder}" in said
    assert "checksum" in said
    assert server.asked("cut") == 3
    assert "good: cached" in cli("data", "fetch", "good", "--manifest", manifest, "--folder", folder)
    assert server.asked("good") == 1
    listing = cli("data", "list", "--manifest", manifest)
    assert "second (needed; pinned mirror, unverified address)" in listing
    assert "manual (needed; download by hand)" in listing


def fetch(server, tmp_path, file="a.csv", **replies):
    """Return the outcomes of fetching a source for each keyword, and the names in the folder."""
    server.replies = replies
    sources = {name: {"address": server.url(name)} for name in replies}
    sources["a"]["file"] = file
    outcomes = lsoa_risk.fetch_data(tmp_path / "data", manifest=server.manifest(sources))
    return outcomes.set_index("name"), sorted(path.name for path in (tmp_path / "data").iterdir())


def test_requests_name_the_program_and_its_version(server, tmp_path):
    fetch(server, tmp_path, a=[Reply(BODY)])
    assert server.requests[0].headers["User-Agent"] == f"lsoa-risk/{lsoa_risk.__version__}"


@pytest.mark.parametrize(("form", "seconds"), [("seconds", 30), ("date", 30), ("nonsense", 2)])
def test_retry_after_is_obeyed(server, tmp_path, form, seconds):
    date = format_datetime(datetime.now(UTC) + timedelta(seconds=30), usegmt=True)
    header = {"seconds": "30", "date": date, "nonsense": "soon"}[form]
    _, files = fetch(server, tmp_path, a=[Reply(status=429, headers={"Retry-After": header}), Reply(BODY)])
    assert files == ["a.csv"]
    assert server.waits == [pytest.approx(seconds, rel=0.4)]


def test_the_last_retry_after_holds_for_the_next_file(server, tmp_path):
    _, files = fetch(server, tmp_path, a=[Reply(status=429, headers={"Retry-After": "30"})], b=[Reply(BODY)])
    assert files == ["b.csv"]
    assert server.waits == pytest.approx([30, 30, 30], rel=0.4)


def test_a_server_that_asks_for_an_hour_is_left_alone(server, tmp_path):
    outcomes, _ = fetch(server, tmp_path, a=[Reply(status=429, headers={"Retry-After": "3600"})], b=[Reply(BODY)])
    assert outcomes["advice"].str.contains("no requests in the next 60 minutes").all()
    assert len(server.requests) == 1
    assert not server.waits


@pytest.mark.parametrize(
    ("file", "reply"),
    [
        ("a.zip", Reply(b"\xef\xbb\xbf\n<html><body>Sorry, gone</body>\n</html>")),
        ("a.zip", Reply(b'{"error": {"code": 400, "message": "Item does not exist"}}')),
        ("a.xlsx", Reply(b"Busy, sorry.\nTry later.")),
        ("a.csv", Reply(b'<?xml version="1.0"?>\n<Error>Denied, sorry</Error>')),
        ("a.csv", Reply(b'{\n"code": 400,\n"message": "No"}')),
        ("a.csv", Reply(b"Query is incomplete, sorry\n")),
        ("a.csv", Reply(b"")),
        ("a.csv", Reply(BODY, status=206)),
        ("a.csv", Reply(BODY, stop_after=50, declare_length=False)),
        ("a.zip", Reply(ZIP, stop_after=50, declare_length=False)),
    ],
)
def test_an_error_page_or_part_of_a_file_is_not_kept(server, tmp_path, file, reply):
    outcomes, files = fetch(server, tmp_path, file, a=[reply])
    assert outcomes.loc["a", "status"] == "failed"
    assert files == []


@pytest.mark.parametrize(
    "reply", [Reply(BODY, declare_length=False), Reply(gzip.compress(BODY), headers={"Content-Encoding": "gzip"})]
)
def test_a_whole_file_is_kept_however_it_is_sent(server, tmp_path, reply):
    fetch(server, tmp_path, a=[reply])
    assert (tmp_path / "data/a.csv").read_bytes() == BODY


def test_an_error_page_in_the_folder_does_not_pass_for_the_file(server, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/a.zip").write_text("<html>")
    outcomes, _ = fetch(server, tmp_path, "a.zip", a=[Reply(ZIP)])
    assert outcomes.loc["a", "status"] == "failed"
    assert "Delete it" in outcomes.loc["a", "advice"]


def test_a_download_under_way_is_not_read_and_its_bar_fills_once(server, tmp_path):
    body = b"LSOA11CD,employment\n" + b"E01000001,0.1\n" * 20_000
    shares = []

    def look(task, share):
        shares.append(share)
        with log.captured():
            assert not survey(tmp_path / "data").facts  # it sees what a killed process would leave

    with log.captured(look):
        fetch(server, tmp_path, a=[Reply(body, stop_after=150_000), Reply(body)])
    assert len(shares) > 4
    assert sum(shares) == pytest.approx(1)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no umask")
def test_files_get_the_usual_permissions(server, tmp_path):
    before = os.umask(0o027)
    try:
        fetch(server, tmp_path, a=[Reply(BODY)])
    finally:
        os.umask(before)
    assert stat.S_IMODE((tmp_path / "data/a.csv").stat().st_mode) == 0o640


def test_only_nomis_tables_that_have_the_rural_urban_dimension_ask_for_it():
    queries = [entry for entry in read_manifest() if "nomisweb" in (entry.address or "")]
    assert len(queries) == 5
    for entry in queries:
        assert ("rural_urban" in entry.address) != entry.file.startswith("lc")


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
