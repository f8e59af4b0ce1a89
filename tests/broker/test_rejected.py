from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Event

import pytest
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource, NewTopic

from roadtide._errors import BrokerError
from roadtide.broker import _rejected
from roadtide.broker._embedded import embedded_broker
from roadtide.broker._rejected import RejectedTopic
from roadtide.broker._settings import KafkaSettings
from roadtide.traffic._decode import decode
from support.kafka import read_topic
from support.processes import wait_until
from support.queries import checked


@pytest.fixture(autouse=True)
def _little_room(monkeypatch):
    monkeypatch.setattr(_rejected, "MAX_UNDELIVERED", 500)


def reject(topic, count):
    topic(decode([b""] * count)[1], lambda n: {"topic": "feed", "partition": 3, "offset": n})


def test_a_flood_is_delivered_in_full_from_bounded_memory_while_another_thread_flushes(kafka, name):
    with closing(RejectedTopic(KafkaSettings(kafka), name)) as topic, ThreadPoolExecutor() as pool:
        flood = pool.submit(reject, topic, 5_000)
        while not flood.done():
            assert len(topic._undelivered) <= 500
            topic.flush()
        flood.result()
        topic.flush()
    records = read_topic(kafka, name, 5_000)
    assert {record.key() for record in records} == {b"feed/3/%d" % n for n in range(5_000)}
    message = checked("rejected", records[0].value())
    assert records[0].key() == b"feed/3/%d" % message["offset"]


def test_in_an_outage_flush_raises_and_a_waiting_call_can_be_stopped():
    stop = Event()
    with embedded_broker() as address:
        topic = RejectedTopic(KafkaSettings(address), "rejected", stop=stop)
    reject(topic, 1)
    with pytest.raises(BrokerError, match="rejected: no answer"):
        topic.flush(0.1)
    with ThreadPoolExecutor() as pool:
        flood = pool.submit(reject, topic, 5_000)
        wait_until(lambda: len(topic._undelivered) == 500)
        assert not flood.done()
        stop.set()
        flood.result()
    with pytest.raises(BrokerError):
        topic.flush(0.1)


def test_those_that_the_broker_refuses_are_kept_until_it_takes_them(apache_kafka, name):
    settings = KafkaSettings(apache_kafka)
    admin = settings.admin()
    admin.create_topics([NewTopic(name, 1, config={"max.message.bytes": 10})])[name].result()
    with closing(RejectedTopic(settings, name)) as topic:
        reject(topic, 3)
        with pytest.raises(BrokerError, match=f"{name}.*too large"):
            topic.flush()
        lift = ConfigEntry("max.message.bytes", "9999", incremental_operation=AlterConfigOpType.SET)
        resource = ConfigResource("topic", name, incremental_configs=[lift])
        admin.incremental_alter_configs([resource])[resource].result()

        def flushed():
            try:
                topic.flush()
            except BrokerError:
                return False
            return True

        wait_until(flushed)
    assert len({record.key() for record in read_topic(apache_kafka, name, 3)}) == 3
