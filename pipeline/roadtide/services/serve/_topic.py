"""The job of answering the query topic."""

import time
from functools import partial
from threading import Event

from roadtide._errors import InputError
from roadtide._logs import logger
from roadtide.broker._query_group import QueryGroup
from roadtide.broker._settings import KafkaSettings
from roadtide.broker._topics import Retention, Topics, ensure_topics
from roadtide.services.serve._answers import Answerer
from roadtide.services.serve._readiness import Readiness
from roadtide.services.serve._serve import Job, ServeOptions
from roadtide.services.serve._tally import Tally

_IDLE_SECONDS = 0.1  # Also how often readiness is checked.
_WAITING_SECONDS = 0.002  # How soon a waiting request sees a new version.
_BATCH = 2_000
# Replies, deadlines, commits and a stop all wait for the end of a batch.
_BATCH_OF_SEARCHES = 15


def topic_job(options: ServeOptions, kafka: KafkaSettings, topics: Topics, partitions: int) -> Job:
    """Makes the topics that are missing."""
    queries, replies = topics.queries, topics.replies
    if queries == replies or queries.startswith(f"{options.name}.replies"):
        raise InputError(f"the topic {queries} cannot carry both requests and replies")
    wanted = dict.fromkeys([queries, replies], Retention.SHORT)
    found = ensure_topics(kafka, wanted, partitions)[queries]
    if options.workers > found:
        logger().warning(
            "more workers than partitions: some will be idle", topic=queries, partitions=found
        )
    return Job(partial(_answer_queries, options, kafka, topics))


def _answer_queries(
    options: ServeOptions, kafka: KafkaSettings, topics: Topics, tally: Tally, stop: Event
) -> None:
    readiness = Readiness(options.name, options.max_staleness)
    while (replica := readiness.replica()) is None:
        tally.turned(is_ready=False)
        time.sleep(_IDLE_SECONDS)
        if stop.is_set():
            return
    answerer = Answerer(replica, topics.replies, f"{options.name}.replies", tally=tally)
    group = QueryGroup(kafka, topics.queries, answerer.unanswered)
    check_at = 0.0
    finished = False
    try:
        while not stop.is_set():
            if (now := time.monotonic()) >= check_at:
                check_at = now + _IDLE_SECONDS
                ready = readiness.replica() is not None
                if ready and not group.joined:
                    group.join()
                elif group.joined and not ready:
                    group.leave()
                tally.turned(group.is_member)
            seconds = _WAITING_SECONDS if answerer.is_waiting else _IDLE_SECONDS
            records = group.take(seconds, _BATCH_OF_SEARCHES if replica._explores else _BATCH)
            group.reply(answerer.answer(records))
        finished = True
    finally:
        # After an exception, some of the last records may have no reply.
        group.close(commit=finished)
        logger().info("worker stopped", **answerer.outcomes)
