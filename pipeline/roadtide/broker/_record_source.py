"""The update topics as raw records, for a recorder."""

from collections.abc import Mapping

from confluent_kafka import KafkaException, TopicPartition

from roadtide._errors import BrokerError
from roadtide._logs import logger
from roadtide.broker._extent import Extent
from roadtide.broker._settings import KafkaSettings, describe
from roadtide.broker._updates import UpdateSource, partition_of
from roadtide.snapshots._header import Partition, Position
from roadtide.traffic._clocks import wall_time
from roadtide.traffic._recording_writer import Record

_RECORDS_AT_ONCE = 4096
_WAIT_SECONDS = 0.1
_SEARCH_SECONDS = 15.0


class RecordSource(UpdateSource):
    """Sees just what `ingest` sees, and commits its offsets as NAME.record.HOST."""

    def __init__(self, settings: KafkaSettings, name: str, topics: Mapping[str, int]) -> None:
        super().__init__(settings, name, topics, job="record")

    def records(self) -> list[Record]:
        """All that lie between `position` before the call and after it."""
        messages = self._consume(_RECORDS_AT_ONCE, _WAIT_SECONDS)
        now = wall_time()
        return [
            Record(partition_of(m), m.offset() or 0, m.timestamp()[1], now, m.value())
            for m in messages
        ]

    def measure(self) -> Extent:
        """Bring `extent` up to date."""
        extent = self._extent(list(self.position))
        self._check_ids(extent.topic_ids)
        self.extent = extent
        return extent

    def position_at(self, time: int) -> Position:
        """In each partition, the first record with at least that timestamp, or else the end."""
        ranges = self.measure().ranges
        if self._is_embedded:
            logger().warning("this broker cannot search by time, so all that it has is recorded")
            return {partition: first for partition, (first, _) in ranges.items()}
        asked = [TopicPartition(*partition, max(0, time)) for partition in ranges]
        try:
            found = self._consumer.offsets_for_times(asked, timeout=_SEARCH_SECONDS)
            if errors := [at.error for at in found if at.error]:
                raise KafkaException(errors[0])
        except KafkaException as error:
            raise BrokerError(f"cannot search the updates by time: {describe(error)}") from None
        ends = self.extent.ends
        offsets = {(at.topic, at.partition): at.offset for at in found if at.offset >= 0}
        return {partition: min(offsets.get(partition, end), end) for partition, end in ends.items()}

    def drop(self, partition: Partition) -> None:
        """Fetch no more of it."""
        self._consumer.incremental_unassign([TopicPartition(*partition)])
