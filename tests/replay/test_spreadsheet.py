from hypothesis import given
from hypothesis import strategies as st

from replay.spreadsheet import as_text, from_text


@given(st.text("=+-@ '\t\ra1", max_size=6))
def test_no_text_is_left_as_a_formula_and_none_is_lost(text):
    assert not as_text(text).lstrip(" ").startswith(tuple("=+-@")) and not as_text(text).startswith(("\t", "\r"))
    assert from_text(as_text(text)) == text


def test_ordinary_names_are_left_alone():
    assert [as_text(name) for name in ("Иванов", "O'Neil", "H-S1", "'t Hooft")] == [
        "Иванов",
        "O'Neil",
        "H-S1",
        "'t Hooft",
    ]
