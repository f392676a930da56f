"""JSON bytes to data, within the stated limits."""

import math

import pytest

from commonwatt.contracts import documents
from commonwatt.contracts.documents import decode, encode, instance_id_of
from commonwatt.errors import Rejected


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b'{"a": 1,\n "b": }', "line 2 column 7"),
        (b"", "not valid JSON"),
        (b'{"a": "\xff"}', "UTF-8"),
        (b"[1, 2]", "a list of 2. Send one JSON object"),
        (b'{"a":' * 100_000, "nested more than 200"),
    ],
    ids=["broken", "empty", "not UTF-8", "a list", "deep"],
)
def test_what_is_not_one_json_object_is_rejected(body, words):
    with pytest.raises(Rejected, match=words):
        decode(body)


def test_a_request_over_the_limit_is_refused_unread(monkeypatch):
    monkeypatch.setattr(documents, "MAX_REQUEST_BYTES", 2**20)
    with pytest.raises(Rejected, match="over the limit of 1 MiB"):
        decode(b"?" * (2**20 + 1))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_encodings_that_editors_write_are_read(encoding):
    assert decode('{"name": "Zoë"}'.encode(encoding)) == {"name": "Zoë"}


def test_a_nan_is_kept_for_validation_to_refuse_by_its_path():
    assert math.isnan(decode(b'{"value": NaN}')["value"])


def test_data_survives_the_round_trip():
    document = {"values": [0.1, 1e-9, -3], "flag": None}
    assert decode(encode(document)) == document


@pytest.mark.parametrize("name", ["", "..", "a/b", "-a", "a" * 129, "a\n", "é", 7])
def test_an_id_must_be_fit_to_name_a_folder(name):
    assert instance_id_of({"instance_id": name}) is None
    assert instance_id_of({"instance_id": "A1._:-"}) == "A1._:-"
