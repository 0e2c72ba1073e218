"""Each flag of `run` and `map` has its effect."""

import lsoa_risk
from tests.simulated import write_study


def test_no_report_leaves_out_the_report_and_its_tables(cli, tmp_path):
    study, *_ = write_study(tmp_path)
    out = tmp_path / "out"
    assert f"Results are in {out}." in cli("run", study, "--out", out, "--no-report")
    assert (out / "risk.csv").exists()
    assert not (out / "report.html").exists()
    assert not list(out.glob("table_*"))


def test_a_map_shows_the_column_sex_ages_and_place_asked_for(cli, demo, tmp_path, monkeypatch):
    titles = []

    def keep_titles(figure, path, **options):
        titles.extend(text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text")))
        path.touch()

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", keep_titles)
    flags = ["--show", "bedrooms", "--sex", "female", "--ages", "50-59", "--within", "Sim Midlands"]
    cli("map", demo / "results", "--out", tmp_path / "map.png", *flags)
    shown = " ".join(titles)
    assert "Sim Midlands: Females aged 50-59" in shown
    assert "bedrooms" in shown


def test_a_map_is_of_the_edition_asked_for(cli, tmp_path):
    out = tmp_path / "map.png"
    latest = lsoa_risk.load().edition
    assert latest in cli("map", "--out", out, "--edition", "1999z", status=2)
    assert not out.exists()
    cli("map", "--out", out, "--edition", latest, "--within", "Leeds", "--show", "risk")
    assert out.exists()
