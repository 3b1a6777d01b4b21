import pytest

from hedgeplan.store.shared_folder import RECORD, replacing_files


def write(folder, **texts):
    with replacing_files(folder) as new:
        for name, text in texts.items():
            (new / name).write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != RECORD}


def test_only_what_is_as_it_was_written_is_deleted_or_replaced(tmp_path):
    (tmp_path / "taken").write_text("mine")
    write(tmp_path, stale="1", edited="1", taken="1")
    (tmp_path / "edited").write_text("mine too")
    (tmp_path / "taken").write_text("mine again")
    write(tmp_path, taken="2")

    copies = {"taken.edited-1": "mine", "taken.edited-2": "mine again", "edited.edited-1": "mine too"}
    assert contents(tmp_path) == {"taken": "2", **copies}


def test_a_failure_leaves_the_earlier_files(tmp_path):
    write(tmp_path, page="1")
    with pytest.raises(TypeError):
        write(tmp_path, page="2", book=None)
    assert contents(tmp_path) == {"page": "1"}
