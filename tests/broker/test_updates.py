import msgpack
import pytest
from confluent_kafka import TopicPartition

from roadtide._errors import BrokerError
from roadtide.broker._settings import KafkaSettings
from roadtide.broker._topics import Retention, ensure_topics
from roadtide.broker._updates import UpdateSource
from roadtide.traffic._clocks import span_at, wall_time
from support.processes import wait_until


def produce(producer, topic, weights):
    for weight in weights:
        update = {"from": 1, "to": 2, "weight": weight, "padding": bytes(2000)}
        producer.produce(topic, msgpack.packb(update), partition=0)
        assert producer.flush(30) == 0


def read_until(source, condition):
    weights = []

    def step():
        if batch := source.read(span_at(wall_time(), 50)):
            weights.extend(batch.updates.values)
        return condition()

    wait_until(step)
    return weights


def delete_before(settings, topic, offset):
    admin = settings.admin()
    for future in admin.delete_records([TopicPartition(topic, 0, offset)]).values():
        future.result()


@pytest.fixture
def settings(apache_kafka, name):
    settings = KafkaSettings(apache_kafka)
    ensure_topics(settings, {name: Retention.BROKER}, 2)
    return settings


def test_reading_starts_at_the_earliest_offset_that_is_left(settings, name):
    produce(settings.producer(), name, range(5))
    delete_before(settings, name, 3)
    with UpdateSource(settings, name, {name: 2}) as source:
        assert source.fraction_caught_up == 0
        assert read_until(source, lambda: source.fraction_caught_up == 1) == [3, 4]
        assert source.position == {(name, 0): 5, (name, 1): 0}


def test_an_open_transaction_holds_up_neither_the_start_nor_the_position_after_it(settings, name):
    produce(settings.producer(), name, [1])
    producer = settings.producer({"transactional.id": name})
    producer.init_transactions(60)
    producer.begin_transaction()
    produce(producer, name, [2, 3])
    with UpdateSource(settings, name, {name: 2}) as source:
        assert read_until(source, lambda: source.fraction_caught_up == 1) == [1]
        producer.abort_transaction(30)
        assert read_until(source, lambda: source.position[name, 0] == 4) == []


def test_records_deleted_before_they_are_read_are_an_error(settings, name):
    produce(settings.producer(), name, range(20))
    # It fetches one record ahead, and no more.
    slow = {"queued.min.messages": 1, "max.partition.fetch.bytes": 1000}
    with UpdateSource(KafkaSettings(settings.address, slow), name, {name: 2}) as source:
        read_until(source, lambda: source.position[name, 0] > 0)
        produce(settings.producer(), name, range(20))
        delete_before(settings, name, 39)
        with pytest.raises(BrokerError, match=f"partition 0 of the topic {name} no longer has"):
            read_until(source, lambda: source.position[name, 0] == 40)


def test_with_the_loss_accepted_reading_goes_on_after_the_deleted_records(settings, name):
    produce(settings.producer(), name, range(20))
    slow = {"queued.min.messages": 1, "max.partition.fetch.bytes": 1000}
    reading = KafkaSettings(settings.address, slow)
    with UpdateSource(reading, name, {name: 2}, accept_loss=True) as source:
        weights = read_until(source, lambda: source.position[name, 0] > 0)
        delete_before(settings, name, 17)
        weights += read_until(source, lambda: source.position[name, 0] == 20)
    assert len(weights) < 20
    assert weights == [*range(len(weights) - 3), 17, 18, 19]


def test_lag_is_the_number_of_records_left_to_read(settings, name):
    produce(settings.producer(), name, range(5))
    with UpdateSource(settings, name, {name: 2}) as source:
        weights = read_until(source, lambda: source.lag is not None)
        assert source.lag == 5 - len(weights) > 0
        read_until(source, lambda: source.lag == 0)
        assert source.position[name, 0] == 5
