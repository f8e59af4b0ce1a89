import gzip
import struct
from pathlib import Path

import msgpack
import pytest
import zstandard

from roadtide.traffic import _recording_blocks as blocks
from roadtide.traffic._recorded import open_recorded_updates
from support.fuzz import damage, damaged, distort, fuzz
from support.recordings import read

pytestmark = pytest.mark.filterwarnings("error")

FILE = Path(__file__).parents[1] / "fixtures" / "recording-v1.rtr"
WHOLE = FILE.read_bytes()


def test_a_damaged_recording_gives_its_first_records_or_an_error(tmp_path):
    records, path = read(FILE), tmp_path / "day.rtr"

    def parse(data):
        path.write_bytes(data)
        found = read(path)
        assert found == records[: len(found)]
        return True

    fuzz(parse, damaged([WHOLE, WHOLE, gzip.compress(WHOLE, mtime=0)]), 1000)


def test_a_block_that_was_written_wrong_but_has_its_checksums_plays_or_is_an_error(tmp_path):
    parts, at, path = [], len(blocks.FILE_HEADER), tmp_path / "day.rtr"
    while at < len(WHOLE):
        sizes = struct.unpack_from("<II", WHOLE, at)
        at += blocks.BLOCK_HEADER_BYTES
        for size in sizes:
            parts.append(WHOLE[at : (at := at + size)])

    def make(rng):
        changed, number = list(parts), rng.randrange(len(parts))
        packed = zstandard.decompress(parts[number])
        changed[number] = rng.choice(
            [
                damage(rng, parts[number]),
                zstandard.compress(damage(rng, packed)),
                zstandard.compress(msgpack.packb(distort(rng, msgpack.unpackb(packed)))),
            ]
        )
        data = blocks.FILE_HEADER
        for table, body in zip(changed[::2], changed[1::2], strict=True):
            fields = struct.pack("<IIQ", len(table), len(body), blocks.checksum(table + body))
            data += fields + struct.pack("<Q", blocks.checksum(fields)) + table + body
        return data

    def parse(data):
        path.write_bytes(data)
        with open_recorded_updates(path, lambda found, _: list(found)) as (total, batches):
            assert sum(map(len, batches)) == total
        return True

    fuzz(parse, make, 1500)
