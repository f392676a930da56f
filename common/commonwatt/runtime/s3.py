"""The store on S3. No other module imports boto3."""

import io
import mimetypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import boto3
import urllib3
from botocore.awsrequest import AWSPreparedRequest, AWSResponse
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from commonwatt.runtime.limits import URL_LIFETIME_SECONDS
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.store import Entry, StoreError, checked
from commonwatt.runtime.tls import ca_file, certificate_fault

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client


class S3Store:
    def __init__(self, bucket: str, settings: Settings) -> None:
        self._bucket, self._region = bucket, settings.s3_region
        with self._translated():
            session = boto3.Session(
                aws_access_key_id=settings.s3_access_key.get_secret_value() if settings.s3_access_key else None,
                aws_secret_access_key=settings.s3_secret_key.get_secret_value() if settings.s3_secret_key else None,
                region_name=settings.s3_region,
            )
            self._client = _client(session, settings, settings.s3_endpoint_url, read_seconds=15, attempts=2)
            self._probe = _client(session, settings, settings.s3_endpoint_url, read_seconds=3, attempts=1)
            # A signature is bound to its host, so URLs are signed for the address that their readers use.
            self._signer = (
                _client(session, settings, settings.s3_public_url, 3, 1) if settings.s3_public_url else self._client
            )

    def check(self, *, create: bool = False) -> None:
        with self._translated():
            try:
                self._probe.head_bucket(Bucket=self._bucket)
            except ClientError as error:
                if not (create and _code(error) in ("404", "NoSuchBucket")):
                    raise
                place: Any = {"CreateBucketConfiguration": {"LocationConstraint": self._region}}
                self._client.create_bucket(Bucket=self._bucket, **({} if self._region == "us-east-1" else place))

    def get(self, key: str, max_bytes: int | None = None) -> bytes | None:
        with self._translated():
            try:
                body = self._client.get_object(Bucket=self._bucket, Key=checked(key))["Body"]
            except ClientError as error:
                if _code(error) == "NoSuchKey":
                    return None
                raise
            try:
                return body.read(max_bytes)
            finally:
                body.close()

    def size(self, key: str) -> int:
        with self._translated():
            try:
                return self._client.head_object(Bucket=self._bucket, Key=checked(key))["ContentLength"]
            except ClientError as error:
                if _code(error) in ("404", "NoSuchKey"):
                    return 0
                raise

    def put(self, key: str, data: bytes) -> None:
        with self._translated():
            self._put(key, data)

    def put_once(self, key: str, data: bytes) -> bool:
        with self._translated():
            try:
                self._put(key, data, IfNoneMatch="*")
            except ClientError as error:
                if _code(error) == "PreconditionFailed":
                    return False
                raise
            return True

    def entries(self, folder: str = "") -> Iterator[Entry]:
        prefix = f"{folder}/" if folder else ""
        page: Any = {"MaxKeys": 100}  # most callers want only the first few
        with self._translated():
            while True:
                try:
                    listing = self._client.list_objects_v2(Bucket=self._bucket, Prefix=prefix, **page)
                except ClientError as error:
                    if _code(error) == "NoSuchBucket":  # no worker has made it yet
                        return
                    raise
                for item in listing.get("Contents", []):
                    if not item["Key"].endswith("/"):
                        yield Entry(item["Key"], item["LastModified"].timestamp())
                if not listing["IsTruncated"]:
                    return
                page = {"ContinuationToken": listing["NextContinuationToken"]}

    def delete(self, key: str) -> None:
        with self._translated():
            self._client.delete_object(Bucket=self._bucket, Key=checked(key))

    def url(self, key: str) -> str:
        with self._translated():
            place = {"Bucket": self._bucket, "Key": checked(key)}
            return self._signer.generate_presigned_url("get_object", place, URL_LIFETIME_SECONDS)

    def rehearse(self) -> None:
        """boto3 works much out at its first call of each kind. Have it do so now, with nothing sent."""
        self._client.meta.events.register("before-send.s3", _unsent)
        try:
            self.get("no/key")
            self.put_once("no/key", b"")
        finally:
            self._client.meta.events.unregister("before-send.s3", _unsent)

    def _put(self, key: str, data: bytes, **conditions: Any) -> None:
        kind = mimetypes.types_map.get("." + key.rpartition(".")[2], "application/octet-stream")
        self._client.put_object(Bucket=self._bucket, Key=checked(key), Body=data, ContentType=kind, **conditions)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except ClientError as error:  # its own text can quote the access key
            raise StoreError(
                f"The bucket {self._bucket} answered {_code(error)} to {error.operation_name}. "
                "Check its name, the keys and their rights."
            ) from None
        except BotoCoreError as error:
            raise StoreError(f"The bucket {self._bucket} cannot be used: {certificate_fault(error) or error}") from None


def _client(
    session: boto3.Session, settings: Settings, endpoint: str | None, read_seconds: float, attempts: int
) -> "S3Client":
    config = Config(
        signature_version="s3v4",
        s3={"addressing_style": "path"},
        connect_timeout=3,
        read_timeout=read_seconds,
        retries={"mode": "standard", "total_max_attempts": attempts},
        # Many stores other than Amazon's refuse the checksums that boto3 adds unasked.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
        # "auto", from a user's AWS settings, would ask the cloud's metadata service for its region.
        defaults_mode="legacy",  # type: ignore[arg-type]
    )
    return session.client("s3", endpoint_url=endpoint, config=config, verify=ca_file(settings))


def _unsent(request: AWSPreparedRequest, **_: object) -> Any:
    """What an empty bucket would answer."""
    status, body = (404, b"<Error><Code>NoSuchKey</Code></Error>") if request.method == "GET" else (200, b"")
    headers: Any = {}
    return AWSResponse(request.url, status, headers, urllib3.HTTPResponse(io.BytesIO(body), preload_content=False))


def _code(error: ClientError) -> str:
    return error.response.get("Error", {}).get("Code", "")
