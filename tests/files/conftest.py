import pytest

from commonwatt.files.meters import read_meter
from commonwatt.files.options import Options


@pytest.fixture
def read(tmp_path):
    """Reads a file that holds this text, or these bytes."""

    def read_content(content, **options):
        path = tmp_path / "meter"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_meter(path, Options(**options))

    return read_content
