"""Parquet files in batches of rows."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from roadtide._errors import InputError
from roadtide.network._rows import Rows
from roadtide.network._source import Source

MAGIC = b"PAR1"
_BATCH_ROWS = 1 << 17


class ParquetFile:
    """`cleanup` closes what this opens."""

    def __init__(self, source: Source, cleanup: ExitStack) -> None:
        self._path = source.path
        if source.is_plain_file:
            file = cleanup.enter_context(pa.OSFile(source.path))
        else:
            # Parquet is read from its end, which a stream cannot do.
            file = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            shutil.copyfileobj(source, file)
        with self._reading():
            self._file = pyarrow.parquet.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
            self.titles: list[str] = self._file.schema_arrow.names

    def batches(self, titles: dict[str, str]) -> Iterator[Rows]:
        done = 0
        with self._reading():
            for batch in self._file.iter_batches(_BATCH_ROWS, columns=list(titles.values())):
                batch.validate(full=True)  # The reader lets text through that is not UTF-8.
                columns = {name: batch.column(title) for name, title in titles.items()}
                rows = np.arange(done + 1, done + 1 + len(batch))
                done += len(batch)
                yield Rows(self._path, titles, columns, rows, unit="row")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise InputError(f"the Parquet file {self._path} is damaged: {error}") from error
