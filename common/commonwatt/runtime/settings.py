"""The `COMMONWATT_*` environment variables."""

import os
import ssl
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from commonwatt.runtime import SettingsError

PREFIX = "COMMONWATT_"
HOME = Path(".commonwatt")
#: `commonwatt up` writes this while it runs, so that commands in the same folder find its servers.
UP_FILE = HOME / "up.env"


def _is_url(text: str, *schemes: str) -> bool:
    try:
        parts = urlsplit(text)
        return parts.scheme in schemes and bool(parts.hostname) and parts.port != 0 and "@" not in parts.path
    except ValueError:
        return False


def _http_url(text: str) -> str:
    if not _is_url(text, "http", "https") or {"@", "?"} & set(text):
        raise ValueError("Give an address like https://host:port/path, with no password and no query")
    return text.rstrip("/")


HttpUrl = Annotated[str, AfterValidator(_http_url)]
Name = Annotated[str, Field(max_length=200)]


class Settings(BaseSettings):
    """`docs/operating.md` explains each of these."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, extra="ignore", frozen=True, hide_input_in_errors=True
    )

    amqp_url: SecretStr = SecretStr("amqp://guest:guest@127.0.0.1:5672/")
    exchange: Name | None = None
    queue: Name | None = None
    logs_exchange: Name = "logs"
    passive: bool = False

    store_dir: Path = HOME / "store"
    s3_bucket: str | None = None
    s3_endpoint_url: HttpUrl | None = None
    s3_public_url: HttpUrl | None = None
    s3_region: str = "us-east-1"
    s3_access_key: SecretStr | None = None
    s3_secret_key: SecretStr | None = None
    s3_ambient_credentials: bool = False
    allowed_urls: Annotated[tuple[HttpUrl, ...], NoDecode] = ()

    log_dir: Path = HOME / "logs"
    max_time_limit_seconds: Annotated[float, Field(gt=0, le=86_400)] = 1800
    kill_grace_seconds: Annotated[float, Field(gt=0, le=3600)] = 30
    health_host: str = "127.0.0.1"
    health_port: Annotated[int, Field(ge=0, le=65_535)] = 8080
    retention_days: Annotated[float, Field(gt=0, le=36_500)] | None = None
    job_memory_mib: Annotated[int, Field(gt=0)] | None = None
    child_jobs: Literal["in-process", "broker"] = "in-process"
    child_processes: Annotated[int, Field(gt=0, le=1024)] = 1
    tls_ca_file: Path | None = None
    gateway_host: str = "127.0.0.1"
    gateway_port: Annotated[int, Field(ge=0, le=65_535)] = 8000
    gateway_token: SecretStr | None = None
    gateway_max_body_mib: Annotated[float, Field(gt=0, le=256)] = 64
    gateway_max_waiting_jobs: Annotated[int, Field(gt=0)] = 1000

    @field_validator("amqp_url")
    @classmethod
    def _amqp_url(cls, url: SecretStr) -> SecretStr:
        if not _is_url(url.get_secret_value(), "amqp", "amqps"):
            raise ValueError("Give amqp://user:password@host:port/vhost, with the password percent-encoded")
        return url

    @field_validator("tls_ca_file")
    @classmethod
    def _certificates(cls, path: Path | None) -> Path | None:
        if path is not None:
            try:
                ssl.create_default_context(cafile=path)
            except OSError as error:
                reason = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
                raise ValueError(f"{path} cannot be used: {reason}. Give a PEM file of certificates") from None
        return path

    @field_validator("allowed_urls", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        return value.replace(",", " ").split() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _whole_s3(self) -> Self:
        if not self.s3_bucket:
            if self.s3_endpoint_url or self.s3_access_key:
                raise ValueError(f"{PREFIX}S3_BUCKET is missing, though other S3 settings are given. Name the bucket")
        elif not (self.s3_access_key and self.s3_secret_key) and not self.s3_ambient_credentials:
            raise ValueError(
                f"The S3 store has no keys. Set {PREFIX}S3_ACCESS_KEY and {PREFIX}S3_SECRET_KEY, "
                f"or {PREFIX}S3_AMBIENT_CREDENTIALS=true to use this machine's"
            )
        return self


def load_settings(**given: Any) -> Settings:
    """From the arguments, then the environment, then a running `commonwatt up` unless another broker is named."""
    broker_is_named = "amqp_url" in given or os.environ.get(f"{PREFIX}AMQP_URL")
    try:
        return Settings(_env_file=None if broker_is_named else UP_FILE, **given)
    except ValidationError as error:
        faults = [
            "".join(f"{PREFIX}{name}: ".upper() for name in fault["loc"][:1])
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        ]
        raise SettingsError(". ".join(faults) + ".") from None
