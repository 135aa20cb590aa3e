"""Write standard input to a Kafka topic with confluent-kafka, for the tests.

Each line is a JSON array [key, value], where either may be null.
"""

import argparse
import json
import sys
import uuid

from confluent_kafka import KafkaError, Message, Producer

TIMEOUT_SECONDS = 120


def main() -> int:
    """Send every line, and return 1 if the broker refused any."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("brokers")
    parser.add_argument("topic")
    parser.add_argument("--codec", default="none")
    parser.add_argument("--batch", type=int, default=10000, help="records in a batch")
    parser.add_argument("--partition", type=int, default=-1)
    parser.add_argument("--transaction", choices=["commit", "abort"])
    arguments = parser.parse_args()

    settings: dict[str, str | int | bool] = {
        "bootstrap.servers": arguments.brokers,
        "compression.type": arguments.codec,
        "batch.num.messages": arguments.batch,
        "linger.ms": 1000,
        "queue.buffering.max.messages": 1_000_000,
        "enable.idempotence": True,
        "partitioner": "murmur2_random",
        "allow.auto.create.topics": False,
    }
    if arguments.transaction:
        settings["transactional.id"] = str(uuid.uuid4())
    producer = Producer(settings)
    # With the partitions known, records are batched in the order they are given.
    producer.list_topics(arguments.topic, timeout=TIMEOUT_SECONDS)
    failures: list[KafkaError] = []

    def delivered(error: KafkaError | None, _: Message) -> None:
        if error is not None:
            failures.append(error)

    if arguments.transaction:
        producer.init_transactions(TIMEOUT_SECONDS)
        producer.begin_transaction()
    for line in sys.stdin:
        key, value = json.loads(line)
        producer.produce(
            arguments.topic,
            key=key,
            value=value,
            partition=arguments.partition,
            on_delivery=delivered,
        )
    # Flush before an abort too, or the records would never reach the log.
    unsent = producer.flush(TIMEOUT_SECONDS)
    if arguments.transaction == "commit":
        producer.commit_transaction(TIMEOUT_SECONDS)
    elif arguments.transaction == "abort":
        producer.abort_transaction(TIMEOUT_SECONDS)
    if unsent or failures:
        print(f"{unsent} unsent; refused: {failures[:3]}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
