"""`index` and `lookup` use the edition that is asked for."""

import lsoa_risk


def test_lookup_takes_an_edition(cli):
    latest = lsoa_risk.load().edition
    assert cli("lookup", "E01012681", "--edition", latest) == cli("lookup", "E01012681")
    assert latest in cli("lookup", "E01012681", "--edition", "1999z", status=2)


def test_index_refuses_an_unknown_edition(cli, tmp_path):
    out = tmp_path / "index"
    assert lsoa_risk.load().edition in cli("index", "--out", out, "--edition", "1999z", status=2)
    assert not out.exists()
