import pytest

from commonwatt.files.options import Unreadable
from commonwatt.files.records import read_records


def members(tmp_path, body, separator):
    path = tmp_path / "members.csv"
    path.write_text(f"member|key|remark\nA|50|x\n{body}".replace("|", separator))
    return [record.cells["member"] for record in read_records(path, ["member", "key", "remark"], [])]


@pytest.mark.parametrize("separator", [",", ";"])
@pytest.mark.parametrize(
    "body",
    [
        'B|25|"new\nC|25|y\n',
        'B|25|"new\nC',
        'B|25|"new\nC|25|"old"\n',
        'B|"25|new\nC|"25"|y\n',
        '"B|25|new\nC|25|y\nD|0|z\n',
    ],
)
def test_an_open_quotation_mark_swallows_no_row(body, separator, tmp_path):
    with pytest.raises(Unreadable, match="Line 3: a quotation mark is opened and never closed"):
        members(tmp_path, body, separator)


@pytest.mark.parametrize("separator", [",", ";"])
@pytest.mark.parametrize(
    "body",
    [
        'B|25|"Flat 2, Main Street\nBrussels, Belgium"\nC|25|y\n',
        'B|25|"a ""new""\none" \nC|25|y\n',
        'B|25|x\nC|25|"y\n\n',
    ],
)
def test_a_cell_may_span_lines(body, separator, tmp_path):
    assert members(tmp_path, body, separator) == ["A", "B", "C"]
