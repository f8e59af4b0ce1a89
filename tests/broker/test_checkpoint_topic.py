import json
import random

import pytest
from confluent_kafka.admin import NewTopic

from roadtide._errors import BrokerError
from roadtide.broker._checkpoint_topic import GONE_AFTER_MS, HOSTS_KEPT, CheckpointTopic
from roadtide.broker._embedded import embedded_broker
from roadtide.broker._settings import KafkaSettings
from roadtide.traffic._clocks import wall_time
from support.kafka import produce, read_topic

CHUNK = 1000


def host(kafka, topic, name="a", **options):
    settings = KafkaSettings(kafka, {"message.max.bytes": 2 * CHUNK})
    return CheckpointTopic(settings, topic, name, **options)


def data(chunks):
    return random.randbytes(chunks * CHUNK - 1)


def compacted(kafka, topic):
    """Each key's last value, without those that are deleted."""
    last = {record.key().decode(): record.value() for record in read_topic(kafka, topic, 1)}
    return {key: value for key, value in last.items() if value is not None}


def test_each_host_keeps_its_last_two_and_the_newest_comes_first(kafka, name):
    a, b = host(kafka, name), host(kafka, name, "b/0")
    assert list(a.candidates()) == []
    written = [data(3), data(2), data(4), b"", data(1)]
    before = wall_time()
    for writer, checkpoint in zip((a, b, a, b, a), written, strict=True):
        writer.write(checkpoint)
    assert list(host(kafka, name, "c").candidates()) == written[:0:-1]
    newest = json.loads(compacted(kafka, name)["a/0/manifest"])
    assert before <= newest["written_at"] <= wall_time()


def test_a_restarted_host_writes_over_its_older_slot_and_deletes_surplus_chunks(kafka, name):
    written = [data(3), data(3), data(1), data(2)]
    for count, checkpoint in enumerate(written, 1):
        restarted = host(kafka, name)
        restarted.write(checkpoint)
        assert list(restarted.candidates()) == written[:count][::-1][:2]
    assert set(compacted(kafka, name)) == {
        "a/0/0",
        "a/0/manifest",
        "a/1/0",
        "a/1/1",
        "a/1/manifest",
    }


@pytest.mark.parametrize("fault", ["overwritten", "damaged", "deleted", "manifest"])
def test_one_that_is_not_whole_is_never_used_and_is_the_next_to_be_replaced(kafka, name, fault):
    old, new, newer = data(3), data(3), data(3)
    first = host(kafka, name)
    first.write(old)
    first.write(new)
    records = compacted(kafka, name)
    key, value = {
        "overwritten": ("a/1/0", records["a/0/0"]),
        "damaged": ("a/1/1", records["a/1/1"][:-1]),
        "deleted": ("a/1/2", None),
        "manifest": ("a/1/manifest", b"{"),
    }[fault]
    produce(kafka, name, [value], key=key, partition=0)
    produce(kafka, name, [b"junk"], key="junk", partition=0)
    restarted = host(kafka, name)
    assert list(restarted.candidates()) == [old]
    restarted.write(newer)
    assert list(restarted.candidates()) == [newer, old]


def test_hosts_that_are_long_gone_are_deleted_but_for_the_last_few(kafka, name):
    now = wall_time() - GONE_AFTER_MS
    hosts = [host(kafka, name, f"h{n}", clock=lambda: now) for n in range(HOSTS_KEPT + 1)]
    for number, writer in enumerate(hosts):
        writer.write(b"%d" % number)
    assert len(list(hosts[0].candidates())) == len(hosts)
    now += GONE_AFTER_MS
    hosts[0].write(b"later")
    assert list(hosts[0].candidates()) == [b"later", b"4", b"3", b"2", b"0"]
    assert not any(key.startswith("h1/") for key in compacted(kafka, name))


def test_a_refused_write_raises_and_never_costs_the_last_checkpoint(apache_kafka, name):
    admin = KafkaSettings(apache_kafka).admin()
    small = NewTopic(name, 2, config={"max.message.bytes": 600, "cleanup.policy": "compact"})
    admin.create_topics([small])[name].result()
    writer = host(apache_kafka, name)
    writer.write(b"small")
    for _ in range(2):
        with pytest.raises(BrokerError, match=name):
            writer.write(data(1))
    writer.write(b"next")
    assert list(writer.candidates()) == [b"next", b"small"]


def test_one_larger_than_the_clients_queues_comes_back_whole(apache_kafka, name):
    topic, large = CheckpointTopic(KafkaSettings(apache_kafka), name, "a"), data(20_000)
    topic.write(large)
    assert list(topic.candidates()) == [large]


def test_it_works_on_the_embedded_broker_which_drops_old_records():
    with embedded_broker() as address:
        topic = CheckpointTopic(KafkaSettings(address), "checkpoints", "a")
        written = [data(2_000) for _ in range(4)]
        for checkpoint in written:
            topic.write(checkpoint)
        assert list(topic.candidates()) == written[:1:-1]
