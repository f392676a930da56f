import re
import subprocess
import sys

import pytest

from commonwatt.runtime import SettingsError
from commonwatt.runtime.settings import UP_FILE, Settings, load_settings


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("AMQP_URL", "http://me:hunter2@127.0.0.1", "COMMONWATT_AMQP_URL: Give amqp://"),
        ("AMQP_URL", "amqp://me:hunter2/x@127.0.0.1", "percent-encoded"),
        ("S3_ENDPOINT_URL", "http://me:hunter2@127.0.0.1", "no password"),
        ("S3_ACCESS_KEY", "hunter2", "COMMONWATT_S3_BUCKET is missing"),
        ("S3_BUCKET", "jobs", "COMMONWATT_S3_AMBIENT_CREDENTIALS"),
        ("ALLOWED_URLS", "http://127.0.0.1/a, 127.0.0.1", "COMMONWATT_ALLOWED_URLS"),
        ("MAX_TIME_LIMIT_SECONDS", "0", "greater than 0"),
    ],
)
def test_a_bad_setting_is_named_and_its_value_is_not(monkeypatch, name, value, words):
    monkeypatch.setenv(f"COMMONWATT_{name}", value)
    with pytest.raises(SettingsError, match=words) as raised:
        load_settings()
    assert "hunter2" not in str(raised.value)


def test_a_running_up_is_used_unless_another_broker_is_named(monkeypatch):
    UP_FILE.parent.mkdir()
    UP_FILE.write_text("export COMMONWATT_AMQP_URL=amqp://127.0.0.1:1\nexport COMMONWATT_STORE_DIR='/of up'\n")
    assert str(load_settings().store_dir) == "/of up"
    monkeypatch.setenv("COMMONWATT_AMQP_URL", "amqp://127.0.0.1:2")
    assert str(load_settings().store_dir) == ".commonwatt/store"


def test_without_a_bucket_boto3_is_not_even_imported():
    script = (
        "import sys, commonwatt.runtime.worker, commonwatt.runtime.preload, commonwatt.client;"
        "print('botocore' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_the_manual_lists_exactly_the_settings(repository):
    listed = re.findall(r"^\| `COMMONWATT_(\w+)`", (repository / "docs/operating.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(name.upper() for name in Settings.model_fields)
