import hashlib
import os
import shutil
import subprocess
import sys

import pytest

import lsoa_risk
from lsoa_risk.sources.manifest import read_manifest
from lsoa_risk.sources.postcodes import NO_LOOKUP, fetched_lookup
from tests.io.saving import save, zipped
from tests.sources.serving import Reply

ROWS = "pcds,doterm,lsoa11cd,lsoa21cd\nAL1 1AA,199405,E01023743,E01023743\nAB1 0AA,,S01006514,S01013490\n"
ONSPD = zipped({"Data/ONSPD_UK.csv": ROWS, "Documents/names.csv": "LSOA11CD,LSOA11NM\nE01023743,St Albans\n"})


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LSOA_RISK_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    return tmp_path / "data"


@pytest.fixture
def manifest(server):
    server.replies = {"onspd": [Reply(ONSPD)]}
    keys = {"gives": ["postcodes"], "file": "ONSPD_AUG_2026.zip", "address": server.url("onspd")}
    return server.manifest({"postcodes": keys | {"sha256": hashlib.sha256(ONSPD).hexdigest()}})


@pytest.fixture
def fetch(cli, manifest, folder):
    return lambda status=0: cli("data", "fetch", "postcodes", "--manifest", manifest, "--out", folder, status=status)


def test_the_directory_is_downloaded_once_and_serves_without_its_zip(fetch, server, folder):
    assert fetched_lookup() is None
    said = fetch()
    assert "Fetching postcodes" in said and "postcodes: fetched" in said and "Warning" not in said
    assert "postcodes: cached" in fetch()
    shutil.rmtree(folder)
    assert "postcodes: cached" in fetch()
    assert [request.path for request in server.requests] == ["/onspd"]
    lookup = fetched_lookup()
    assert lookup.source == "ONSPD_AUG_2026.zip"
    assert lookup.areas[2011].to_pylist() == ["S01006514", "E01023743"]
    assert lookup.terminated.tolist() == [False, True]


def test_a_corrected_directory_is_used_with_a_warning(server, manifest, folder):
    server.replies = {"onspd": [Reply(zipped({"Data/ONSPD_UK.csv": ROWS}))]}
    with pytest.warns(lsoa_risk.LsoaRiskWarning, match="another checksum"):
        assert lsoa_risk.fetch_data(folder, "postcodes", manifest=manifest)["status"].tolist() == ["fetched"]
    assert len(fetched_lookup().keys) == 2


@pytest.mark.parametrize("reply", [Reply(status=404), Reply(zipped({"notes.csv": "a,b\n1,2\n"}))])
@pytest.mark.parametrize("name", ["ONSPD_NOV_2026.zip", "ONSPD_NOV_2026/Data/a.csv", "NSPL21_FEB_2025_UK.csv"])
def test_after_a_failure_a_copy_got_by_hand_is_indexed(fetch, server, folder, reply, name):
    server.replies = {"onspd": [reply]}
    said = fetch(status=1)
    assert server.url("about-postcodes") in said and str(folder) in said and "run this again" in said
    assert not list(folder.iterdir())
    assert fetched_lookup() is None

    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    save(folder / name, ONSPD if name.endswith(".zip") else ROWS)
    fetch()
    assert len(server.requests) == 1
    assert fetched_lookup().source == name.split("/")[0]


def test_a_newer_edition_takes_over_unless_it_is_faulty(fetch, folder):
    fetch()
    os.utime(folder / "ONSPD_AUG_2026.zip", (0, 0))
    newer = save(folder / "ONSPD_NOV_2026.zip", ONSPD[:-30])
    assert "ONSPD_NOV_2026.zip" in fetch(status=1)
    assert newer.exists()
    assert fetched_lookup().source == "ONSPD_AUG_2026.zip"
    save(newer, ONSPD)
    fetch()
    assert fetched_lookup().source == "ONSPD_NOV_2026.zip"


def test_members_or_an_unfinished_download_are_not_taken_for_the_directory(fetch, folder):
    save(folder / "scored.csv", "postcode,area\nN1 1AA,E01000001\n")
    save(folder / "ONSPD_NOV_2026.zip.crdownload", ONSPD[:30])
    fetch()
    assert fetched_lookup().source == "ONSPD_AUG_2026.zip"


def test_a_damaged_index_is_made_again(fetch, server, cache):
    fetch()
    (index,) = cache.iterdir()
    index.write_bytes(index.read_bytes()[:100])
    assert fetched_lookup() is None
    fetch()
    assert fetched_lookup() is not None
    assert len(server.requests) == 1


def test_a_cache_that_cannot_be_written_is_named_and_the_download_is_kept(fetch, cache, folder):
    cache.write_text("a file")
    assert "LSOA_RISK_CACHE" in fetch(status=2)
    assert (folder / "ONSPD_AUG_2026.zip").exists()


def test_the_advice_gives_the_command_and_the_manifests_page():
    (entry,) = (entry for entry in read_manifest() if entry.name == "postcodes")
    assert "`lsoa-risk data fetch postcodes`" in NO_LOOKUP and entry.page in NO_LOOKUP


def test_using_the_index_loads_nothing_that_could_reach_the_network(fetch):
    fetch()
    script = (
        "import sys; from lsoa_risk.sources.postcodes import fetched_lookup; assert fetched_lookup();"
        "assert not {'requests', 'pydantic', 'geopandas', 'scipy', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
