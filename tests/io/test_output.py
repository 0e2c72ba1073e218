import contextlib
import itertools
import json
import pathlib
import re
import shutil

import pytest

from lsoa_risk import InputError
from lsoa_risk.io import folders, output


def write(folder, files):
    with folders.RESULTS.write(folder, {}) as partial:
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


def test_a_swap_that_an_earlier_release_left_is_undone(tmp_path):
    undo = tmp_path / ".lsoa-risk-undo"
    undo.mkdir()
    (undo / "a").write_text("1")
    (undo / "incoming.json").write_text(json.dumps(["run.json", "a", "c"]))
    (tmp_path / "c").write_text("2")
    output.recover(tmp_path)
    assert contents(tmp_path) == {"a": "1"}


@pytest.mark.parametrize("name", ["desktop.ini", "Desktop.ini", "Thumbs.db", ".DS_Store"])
def test_what_a_file_browser_leaves_does_not_count_against_a_folder(tmp_path, name):
    (tmp_path / name).write_text("x")
    write(tmp_path, {"a": "1"})
    assert sorted(contents(tmp_path)) == sorted([name, "a", "run.json"])


@contextlib.contextmanager
def scanner(refuses):
    """Refuse the renames for which `refuses(number, path)` is true, as Windows does while a file is being scanned."""
    calls = itertools.count()

    def guarded(rename):
        def attempt(path, target):
            if refuses(next(calls), path):
                raise PermissionError(13, "Access is denied")
            return rename(path, target)

        return attempt

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(output, "PAUSES", (0, 0))
        patch.setattr(pathlib.Path, "rename", guarded(pathlib.Path.rename))
        patch.setattr(pathlib.Path, "replace", guarded(pathlib.Path.replace))
        yield


def kept_place(refusal):
    return pathlib.Path(re.search(r"kept (?:in|as) (.*?)\.(?: Any|$)", str(refusal.value))[1])


def test_a_rename_that_is_refused_for_a_moment_is_tried_again(tmp_path):
    folder = tmp_path / "out"
    with scanner(lambda number, path: number % 3 < 2):
        write(folder, {"a": "1", "b": "1"})
        write(folder, {"a": "2"})
        with output.new_file(folder / "scored.csv") as partial:
            partial.write_text("3")
    assert sorted(path.name for path in folder.iterdir()) == ["a", "run.json", "scored.csv"]
    assert contents(folder)["a"] == "2"


def test_a_finished_file_that_cannot_be_renamed_is_kept(tmp_path):
    path = tmp_path / "scored.csv"
    write(tmp_path, {})
    path.write_text("old")
    refused = pytest.raises(InputError, match="Access is denied")
    with scanner(lambda number, path: True), refused as refusal, output.new_file(path) as partial:
        partial.write_text("new")
    write(tmp_path, {})
    assert path.read_text() == "old"
    assert kept_place(refusal).read_text() == "new"


def test_a_finished_new_folder_that_cannot_be_renamed_is_kept(tmp_path):
    with scanner(lambda number, path: True), pytest.raises(InputError, match="Access is denied") as refusal:
        write(tmp_path / "out", {"a": "1"})
    write(tmp_path, {})
    assert not (tmp_path / "out").exists()
    assert folders.RESULTS.open(kept_place(refusal))["files"] == ["a"]


@pytest.mark.parametrize("refusals", [3, 1000], ids=["one rename", "the undoing too"])
@pytest.mark.parametrize("step", range(8))
def test_a_swap_refused_at_any_step_keeps_both_the_old_results_and_the_new(tmp_path, step, refusals):
    write(tmp_path, {"a": "1", "b": "1"})
    before = contents(tmp_path)
    with scanner(lambda number, path: step <= number < step + refusals), pytest.raises(InputError) as refusal:
        write(tmp_path, {"a": "2", "c": "2"})
    folders.RESULTS.open(tmp_path)
    assert contents(tmp_path) == before

    write(tmp_path, {"a": "3"})
    kept = kept_place(refusal)
    assert folders.RESULTS.open(kept)["files"] == ["a", "c"]
    assert contents(kept)["a"] == contents(kept)["c"] == "2"


def test_unfinished_work_is_not_kept(tmp_path):
    (tmp_path / ".lsoa-risk-partial-killed").mkdir()
    with pytest.raises(InputError, match="No space"), output.new_file(tmp_path / "scored.csv") as partial:
        partial.write_text("half")
        raise OSError(28, "No space left on device")
    write(tmp_path, {})
    assert [path.name for path in tmp_path.iterdir()] == ["run.json"]
