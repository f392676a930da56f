"""The least that a durable worker does: take a job, fork, store request and result, publish confirmed, acknowledge.

It solves nothing, and answers every job with the file that it is given.
"""

import os
import sys
import warnings
from pathlib import Path

import boto3
import pika
from botocore.config import Config


def main(result: bytes) -> None:
    def setting(name: str) -> str:
        return os.environ[f"COMMONWATT_{name}"]

    store = boto3.client(
        "s3",
        endpoint_url=setting("S3_ENDPOINT_URL"),
        aws_access_key_id=setting("S3_ACCESS_KEY"),
        aws_secret_access_key=setting("S3_SECRET_KEY"),
        region_name="us-east-1",
        config=Config(
            s3={"addressing_style": "path"}, request_checksum_calculation="when_required", defaults_mode="legacy"
        ),
    )
    store.put_object(Bucket=setting("S3_BUCKET"), Key="bare/warm-up", Body=result)
    store.close()  # no child may share its connection

    warnings.simplefilter("ignore", DeprecationWarning)  # the blocking connection has no thread to upset a fork
    exchange = setting("EXCHANGE")
    channel = pika.BlockingConnection(pika.URLParameters(setting("AMQP_URL"))).channel()
    channel.confirm_delivery()
    for name in (exchange, f"{exchange}.output"):
        channel.exchange_declare(name, "topic", durable=True)
    channel.queue_declare(exchange, durable=True, arguments={"x-queue-type": "quorum"})
    channel.queue_bind(exchange, exchange, "#")
    channel.basic_qos(prefetch_count=1)
    print("ready", flush=True)

    for method, properties, request in channel.consume(exchange):
        if (child := os.fork()) == 0:
            for name, body in (("request", request), ("result", result)):
                store.put_object(Bucket=setting("S3_BUCKET"), Key=f"bare/{properties.correlation_id}/{name}", Body=body)
            os._exit(0)
        if os.waitpid(child, 0)[1]:
            sys.exit("The child could not store the job.")
        persistent = pika.BasicProperties(correlation_id=properties.correlation_id, delivery_mode=2)
        channel.basic_publish(f"{exchange}.output", "ok", result, persistent, mandatory=True)
        channel.basic_ack(method.delivery_tag)


if __name__ == "__main__":
    main(Path(sys.argv[1]).read_bytes())
