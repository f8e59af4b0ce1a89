import pytest
from confluent_kafka.admin import ConfigResource

from roadtide._errors import BrokerError, InputError
from roadtide.broker._embedded import embedded_broker
from roadtide.broker._settings import KafkaSettings
from roadtide.broker._topics import Retention, Topics, ensure_topics
from support.kafka import produce, read_topic


def test_topics_follow_the_name_unless_overridden():
    topics = Topics.of("city", updates="feed", queries=None)
    assert (topics.updates, topics.queries) == ("feed", "city.queries")


@pytest.mark.parametrize("topic", ["", "..", "a b", "a\n", "x" * 250])
def test_a_topic_that_kafka_would_refuse_is_bad_input(topic):
    with pytest.raises(InputError, match="not valid"):
        Topics.of("city", replies=topic)


def test_a_missing_topic_is_created_and_an_existing_one_left_alone(apache_kafka, name):
    settings = KafkaSettings(apache_kafka)
    assert ensure_topics(settings, {name: Retention.COMPACT}, 3) == {name: 3}
    assert ensure_topics(settings, {name: Retention.SHORT}, 5) == {name: 3}
    admin = settings.admin()
    (described,) = admin.describe_configs([ConfigResource("topic", name)]).values()
    assert described.result()["cleanup.policy"].value == "compact"


def test_a_refused_creation_names_the_topic(apache_kafka, name):
    with pytest.raises(BrokerError, match=name):
        ensure_topics(KafkaSettings(apache_kafka), {name: Retention.BROKER}, 100_000)


def test_the_embedded_broker_carries_records_until_it_is_left():
    with embedded_broker() as address:
        assert ensure_topics(KafkaSettings(address), {"roads": Retention.SHORT})["roads"] > 0
        produce(address, "roads", [b"open"])
        assert [record.value() for record in read_topic(address, "roads", 1)] == [b"open"]
    with pytest.raises(BrokerError, match=f"cannot reach Kafka at {address}.*refused"):
        KafkaSettings(address).check(0.5)
