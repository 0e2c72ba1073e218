import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from lsoa_risk.io.tables.text import surely_has_only, surely_lacks

CHUNKS = st.lists(st.lists(st.none() | st.text("1.=\u00e9", max_size=3), max_size=3), max_size=3)


@given(CHUNKS, st.integers(0, 3))
def test_a_sure_answer_is_right_even_for_a_slice(chunks, start):
    column = pa.chunked_array(chunks, pa.string())[start:]
    found = set("".join(filter(None, column.to_pylist())))
    assert not (surely_lacks(column, b"=") and "=" in found)
    assert not (surely_has_only(column, b"1.") and found - set("1."))


def test_plain_columns_get_a_sure_answer():
    column = pa.chunked_array([["1.5", None], ["11"]])
    assert surely_lacks(column, b"=,")
    assert surely_has_only(column, b"15.")
