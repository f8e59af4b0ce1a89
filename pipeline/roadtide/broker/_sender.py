"""Writes records of updates, each exactly once and in order, and tells where they ended."""

from collections.abc import Iterable
from threading import Lock

from confluent_kafka import KafkaError, KafkaException, Message

from roadtide._errors import BrokerError
from roadtide.broker._settings import KafkaSettings
from roadtide.broker._topics import DEFAULT_PARTITIONS, Retention, ensure_topics


class Sender:
    """Safe to share between threads. `timeout` is the seconds that a record may take."""

    def __init__(
        self,
        settings: KafkaSettings,
        topic: str,
        timeout: float,
        partitions: int = DEFAULT_PARTITIONS,
    ) -> None:
        self.topic = topic
        self.partitions = ensure_topics(settings, {topic: Retention.BROKER}, partitions)[topic]
        self.record_bytes = settings.max_record_bytes // 2
        self._lock = Lock()
        self._producer = settings.producer(
            # Without idempotence, a retry could count a delta twice or reorder an arc's updates.
            {"enable.idempotence": True, "delivery.report.only.error": False},
            {
                "message.timeout.ms": max(round(timeout * 1000), 100),
                "queue.buffering.max.kbytes": 64 << 10,
                "socket.nagle.disable": True,
            },
        )

    def send(self, records: Iterable[tuple[int, bytes]]) -> dict[int, int]:
        """Write `(partition, value)` pairs, and return the next offset of each partition used."""
        ends: dict[int, int] = {}
        errors: list[KafkaError] = []

        def delivered(error: KafkaError | None, record: Message) -> None:
            partition, offset = record.partition(), record.offset()
            if error is not None:
                errors.append(error)
            elif partition is not None and offset is not None:
                ends[partition] = max(ends.get(partition, 0), offset + 1)

        with self._lock:
            for partition, value in records:
                while not errors:
                    try:
                        self._producer.produce(
                            self.topic, value, partition=partition, on_delivery=delivered
                        )
                        break
                    except BufferError:
                        self._producer.poll(0.05)
                    except KafkaException as error:
                        errors.append(error.args[0])
                if errors:
                    break
            while self._producer.flush(0.1):  # In short steps, so that Ctrl-C is seen.
                pass
        if errors:
            raise BrokerError(
                f"cannot write to the topic {self.topic}: {errors[0].str()}."
                " Some of the updates may have been written"
            )
        return ends
