import gzip
from contextlib import closing
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from roadtide._errors import InputError
from roadtide.traffic._recording import Recording, is_recording
from roadtide.traffic._recording_writer import Record, RecordingWriter
from support.recordings import read, record, write
from support.updates import T0

# tests/fixtures/recording-v1.rtr was generated as `write(path, *BLOCKS, start=(5, 0), opening=
# checkpoint([{"from": 1, "to": 2, "weight": 700}], (5, 0)))`.
BLOCKS = [
    [record(0, 5, 1, delta=1), record(0, 8, 2, delta=2), record(1, 0, 1, tail=2, closed=True)],
    [Record(("feed", 1), 1, -1, T0 + 3000, None), Record(("feed", 1), 2, T0, T0 + 3000, b"\xc1")],
    [record(0, 9, 400, delta=4)],
]
RECORDS = [row for block in BLOCKS for row in block]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "day.rtr"


def test_a_file_of_version_1_still_opens():
    file = Path(__file__).parents[1] / "fixtures" / "recording-v1.rtr"
    recording = Recording(file)
    with capture_logs() as logs:
        assert len(list(recording.scan())) == 4
    assert not logs
    assert recording.whole_bytes == file.stat().st_size
    assert recording.start == {("feed", 0): 5, ("feed", 1): 0}
    assert recording.end == {("feed", 0): 10, ("feed", 1): 3}
    assert recording.topic_ids == {"feed": "id"}
    assert recording.checkpoint().columns["weights"].tolist() == [700]
    assert read(file) == RECORDS


def test_every_cut_reads_up_to_its_last_whole_block_and_is_resumed_there(path):
    sizes = write(path, *BLOCKS, start=(5, 0))
    data = path.read_bytes()
    for size in range(len(data)):
        path.write_bytes(data[:size])
        whole = sum(end <= size for end in sizes[1:])
        with capture_logs() as logs:
            assert read(path) == [row for block in BLOCKS[:whole] for row in block]
        assert bool(logs) == (size not in sizes)
        if size % 17 == 0:
            write(path, *BLOCKS[whole:], start=(5, 0))
            assert path.read_bytes() == data


@pytest.mark.parametrize("kept", [0, 10, 40])
def test_zeros_that_a_power_cut_left_are_a_cut(path, kept):
    sizes = write(path, *BLOCKS, start=(5, 0))
    path.write_bytes(path.read_bytes()[: sizes[-2] + kept].ljust(sizes[-1], b"\0"))
    assert read(path) == RECORDS[:-1]


def test_every_changed_byte_is_an_error_and_the_writer_leaves_the_file_alone(path):
    write(path, *BLOCKS, start=(5, 0))
    data = path.read_bytes()
    for at in range(len(data)):
        changed = data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]
        path.write_bytes(changed)
        for reader in (read, RecordingWriter):
            with pytest.raises(InputError, match=r"day\.rtr"):
                reader(path)
        assert path.read_bytes() == changed


def test_a_gzipped_one_is_read_under_any_name_and_never_added_to(path):
    write(path, *BLOCKS, start=(5, 0))
    packed = path.with_name("monday")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    assert is_recording(packed)
    assert read(packed) == RECORDS
    with pytest.raises(InputError, match="compressed"):
        RecordingWriter(packed)


def test_a_second_writer_is_refused_until_the_first_has_closed(path):
    write(path, *BLOCKS, start=(5, 0))
    with closing(RecordingWriter(path)), pytest.raises(InputError, match="another record"):
        RecordingWriter(path)
    with closing(RecordingWriter(path)) as writer:
        assert writer.bookmark.position == {("feed", 0): 10, ("feed", 1): 3}


def test_a_backlog_is_compressed_and_split_into_blocks(path):
    records = [record(0, n, n, delta=n % 7) for n in range(30_000)]
    write(path, records)
    assert len(list(Recording(path).scan())) > 3
    assert path.stat().st_size < sum(len(row.value) for row in records) / 10
    assert read(path) == records
