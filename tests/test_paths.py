import os

import pytest

import roadtide


@pytest.mark.parametrize("path", [None, 999, 1.5, b"city.rti", ["city.rti"], "city\0.rti"])
def test_what_is_not_a_path_is_refused_as_input(path):
    index = roadtide.Index.build(roadtide.Network.from_arrays([1], [2], [3]))
    for use in (roadtide.Index.load, index.save, roadtide.Network.read):
        with pytest.raises(roadtide.Error, match="a file's path is needed"):
            use(path)


def test_saving_does_not_replace_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with pytest.raises(roadtide.Error, match="a pipe or a device"):
        roadtide.Index.build(roadtide.Network.from_arrays([1], [2], [3])).save(pipe)
    assert pipe.is_fifo()
