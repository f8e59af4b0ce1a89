"""The query topic's baseline: `serve`'s Kafka clients, and a loop that only echoes each request."""

import gc
import sys
from contextlib import closing

from roadtide._signals import stop_event
from roadtide.broker._query_group import reply_producer, request_consumer
from roadtide.broker._settings import KafkaSettings


def echo(address: str, queries: str, replies: str) -> None:
    gc.disable()
    settings = KafkaSettings(address)
    consumer, producer = request_consumer(settings, queries), reply_producer(settings, print)
    consumer.subscribe([queries])
    produce = producer.produce
    with stop_event() as stop, closing(consumer):
        while not stop.is_set():
            if (first := consumer.poll(0.1)) is None:
                continue
            for record in (first, *consumer.consume(2_000, 0)):
                while True:
                    try:
                        produce(replies, record.value(), record.key())
                        break
                    except BufferError:
                        producer.poll(0.01)


if __name__ == "__main__":
    echo(*sys.argv[1:])
