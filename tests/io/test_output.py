import itertools
import pathlib
import shutil

import pytest

from lsoa_risk import InputError
from lsoa_risk.io import output


def write(folder, files, record="run.json"):
    with output.new_folder(folder, record, {}) as partial:
        for name, text in files.items():
            (partial / name).write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def test_a_rerun_replaces_its_own_files_and_keeps_the_users(tmp_path):
    write(tmp_path, {"a": "1", "b": "1"})
    (tmp_path / "mine").write_text("x")
    write(tmp_path, {"a": "2"})
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "mine", "run.json"]
    with pytest.raises(InputError, match="would be lost"):
        write(tmp_path, {"a": "3", "mine": "3"})
    assert (contents(tmp_path)["a"], contents(tmp_path)["mine"]) == ("2", "x")


def test_an_edited_template_is_not_overwritten(tmp_path):
    write(tmp_path, {"study.toml": "1"})
    (tmp_path / "study.toml").write_text("edited")
    with pytest.raises(InputError, match="has been edited"):
        write(tmp_path, {"study.toml": "1"})


def test_a_folder_of_someone_elses_is_refused(tmp_path):
    (tmp_path / "run.json").write_text("{}")
    with pytest.raises(InputError, match="did not write"):
        write(tmp_path, {"a": "1"})
    assert contents(tmp_path) == {"run.json": "{}"}


def test_stopping_at_any_step_leaves_the_earlier_files(tmp_path, monkeypatch):
    """Ctrl-C is undone at once. A kill, here a copy of the folder as it stood, is undone when it is next opened."""
    rename = pathlib.Path.rename
    for step in itertools.count():
        folder, killed, calls = tmp_path / f"{step}", tmp_path / f"{step} killed", itertools.count()
        write(folder, {"a": "1", "b": "1"})
        before = contents(folder)

        def stop(path, target, step=step, calls=calls, folder=folder, killed=killed):
            if next(calls) == step:
                shutil.copytree(folder, killed)
                raise KeyboardInterrupt
            return rename(path, target)

        with monkeypatch.context() as patch:
            patch.setattr(pathlib.Path, "rename", stop)
            try:
                write(folder, {"a": "2", "c": "2"})
                break
            except KeyboardInterrupt:
                pass
        output.recover(killed)
        assert contents(folder) == contents(killed) == before
        assert len(list(folder.iterdir())) == 3
    assert step == 7
