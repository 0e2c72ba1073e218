from import_circles import find_circle


def test_a_hidden_circle_is_found(tmp_path, monkeypatch):
    package = tmp_path / "circular"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "first.py").write_text("def later():\n    import circular.second\n")
    (package / "second.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    assert find_circle("circular") == []
    (package / "second.py").write_text(
        "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import circular.first\n"
    )
    assert set(find_circle("circular")) == {"circular.first", "circular.second"}
