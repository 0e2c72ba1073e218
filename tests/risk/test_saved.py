"""A results folder predicts from its saved surface."""

import io
import shutil

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import lsoa_risk
from lsoa_risk.risk.methods.registry import METHODS
from lsoa_risk.risk.saved import load_predictor
from tests.simulated_tables import country, run

LAND = country(80)


@pytest.fixture(scope="module")
def folder_of(tmp_path_factory):
    root = tmp_path_factory.mktemp("saved")

    def folder(method, level="area"):
        place = root / f"{method}_{level}"
        if not place.exists():
            fit = {"method": method}
            if "k1" in METHODS[method].options:
                fit |= {"k1": 20, "k2": 15}
            run(LAND.write(place, {"deaths": (level, LAND.deaths(level))}, fit=fit))
        return place / "out"

    return folder


@pytest.mark.parametrize("level", ["area", "msoa"])
@pytest.mark.parametrize("method", METHODS)
def test_a_folder_predicts_its_own_table_without_fitting(folder_of, monkeypatch, method, level):
    results = lsoa_risk.load(folder_of(method, level))
    monkeypatch.setattr("lsoa_risk.risk.fit._fit", lambda *_: pytest.fail("the model was fitted again"))
    table = results.table.drop(columns=["deaths", "expected"])
    assert_frame_equal(results.predict(LAND.areas), table, rtol=1e-9)
    assert_frame_equal(results.fit.predict(LAND.areas), table, rtol=1e-9)


def test_a_new_area_takes_the_remainder_of_the_unit_that_it_names(folder_of):
    results = lsoa_risk.load(folder_of("joint", "msoa"))
    twins = LAND.areas.assign(area="new " + LAND.areas["area"])
    found = results.predict(twins)
    # A new area's mix of ages within a band is the nation's.
    np.testing.assert_allclose(found["risk"], results.table["risk"], rtol=0.03)
    np.testing.assert_allclose(found["f2_se"], results.table["f2_se"])
    assert (results.predict(twins.drop(columns="msoa"))["f2_se"] > found["f2_se"]).all()


def _saved(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


def _uncompressed(data):
    return _saved(np.savez, **np.load(io.BytesIO(data)))


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "text": lambda data: b"not a surface",
    "one array": lambda data: _saved(np.save, np.zeros(3)),
    "other arrays": lambda data: _saved(np.savez, x=np.zeros(3)),
    "no predictor": lambda data: _saved(np.savez, structure=np.frombuffer(b"[]", np.uint8)),
    "objects": lambda data: _saved(np.savez, structure=np.array([{}], object)),
    "a changed shape": lambda data: _uncompressed(data).replace(b"'shape': (81,", b"'shape': (11,", 1),
    "changed bytes": lambda data: data[:100] + bytes(40) + data[140:],
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_surface_is_refused(folder_of, tmp_path, damage):
    path = shutil.copytree(folder_of("joint"), tmp_path / "copy") / "surface.npz"
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(lsoa_risk.InputError, match=r"surface\.npz: it is damaged.*run the study again"):
        lsoa_risk.load(path.parent).predict(LAND.areas)


def test_a_missing_surface_is_named(folder_of, tmp_path):
    folder = shutil.copytree(folder_of("joint"), tmp_path / "copy")
    (folder / "surface.npz").unlink()
    with pytest.raises(lsoa_risk.InputError, match=r"surface\.npz: there is no such file"):
        lsoa_risk.load(folder).predict(LAND.areas)


def test_a_changed_byte_is_refused_or_harmless(folder_of, tmp_path):
    whole = folder_of("joint") / "surface.npz"
    wanted = load_predictor(whole).predict(LAND.areas)
    data = whole.read_bytes()
    outcomes = []
    for place in np.linspace(0, len(data) - 1, 60).astype(int):
        changed = bytearray(data)
        changed[place] ^= 0x41
        (tmp_path / "surface.npz").write_bytes(changed)
        try:
            outcomes.append(load_predictor(tmp_path / "surface.npz").predict(LAND.areas).equals(wanted))
        except lsoa_risk.InputError:
            outcomes.append("refused")
    assert set(outcomes) <= {True, "refused"}
