"""Cells found by position, against plain splitting."""

from hypothesis import given, settings
from hypothesis import strategies as st

from commonwatt.files.grid import grid_of

CELL = st.builds(str.__add__, st.sampled_from(["", "2025-06-", "x" * 16, "x" * 62]), st.text("01é,", max_size=9))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.lists(CELL, min_size=3, max_size=3), min_size=1, max_size=12), st.sampled_from(["", '"']))
def test_the_grid_holds_the_cells_of_the_text(rows, quote):
    grid = grid_of(
        ("title\n" + "\n".join(f"{quote}{a}{quote};{b};{quote}{c}{quote}" for a, b, c in rows)).encode(), 6, ";", 3
    )
    assert grid.first_rows(2) == rows[:2]
    for column, cells in enumerate(zip(*rows, strict=True)):
        assert grid[column].tolist() == list(cells)
        assert grid.distinct(column)[1] == list(dict.fromkeys(cells))


def test_an_irregular_text_is_left_to_the_full_parser():
    texts = [b"a;b;c\nd\n", b'"a;b"\n', b'";a"\n', b'a;"b""c"\n', b'a;"b"c\n', b"a; b\n", b"a;b\n\nc;d\n", b""]
    assert [grid_of(text, 0, ";", 2) for text in texts] == [None] * len(texts)
