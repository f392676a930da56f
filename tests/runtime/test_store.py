import hashlib
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from commonwatt.runtime.archive import digest_of
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.store import StoreError, open_store


@pytest.fixture(params=["folder", "s3"])
def store(request, tmp_path):
    given = request.getfixturevalue("s3") if request.param == "s3" else {}
    return open_store(Settings(store_dir=tmp_path, **given))


def test_what_is_put_comes_back(store):
    key = f"{uuid.uuid4()}:1.a/data.json"
    assert store.get(key) is None
    store.put(key, b"first")
    store.put(key, b"second")
    assert (store.get(key), store.get(key, 3)) == (b"second", b"sec")


def test_of_racing_writers_one_wins(store):
    key = f"{uuid.uuid4()}/result.json"
    with ThreadPoolExecutor(2) as pool:
        wins = list(pool.map(lambda data: store.put_once(key, data), [b"0", b"1"]))
    assert sorted(wins) == [False, True]
    assert not store.put_once(key, b"late")
    assert store.get(key) == b"%d" % wins.index(True)


@pytest.mark.parametrize("key", ["../a", "a/../b", "/a/b", "a//b", "a/b\n", "a\\b/c", "a"])
def test_no_key_leaves_the_store(store, key):
    with pytest.raises(ValueError, match="cannot be a key"):
        store.get(key)


def test_a_missing_bucket_is_noticed_and_made_only_on_request(s3):
    store = open_store(Settings(**s3 | {"s3_bucket": "another"}))
    with pytest.raises(StoreError, match="404"):
        store.check()
    store.check(create=True)
    store.check()


def test_wrong_keys_are_reported_without_showing_them(s3):
    store = open_store(Settings(**s3 | {"s3_access_key": "hunter2"}))
    with pytest.raises(StoreError, match="the keys") as raised:
        store.put("a/b", b"")
    assert "hunter2" not in str(raised.value)


def test_a_requests_digest_is_that_of_one_fixed_spelling():
    """Stored results hold it, so a library that spells a number differently would make repeats look new."""
    spelled = b'{"a":[1,0.1,1e-7,1e+22,null],"b":"\xc3\xa9"}'
    assert digest_of({"b": "é", "a": [1, 0.1, 1e-7, 1e22, None]}) == hashlib.sha256(spelled).hexdigest()
    assert digest_of({"b": 2**70, "a": 1}) == digest_of({"a": 1, "b": 2**70}) != digest_of({"a": 1, "b": 2**71})
