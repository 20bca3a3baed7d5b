"""The generated reference."""

import pytest

from docs.reference import generate
from grantfree.systems import built_in_names


def test_it_is_not_stale():
    stale = [name for name, text in generate.pages().items() if (generate.HERE / name).read_text("utf-8") != text]
    assert not stale, "Run: python docs/reference/generate.py"


@pytest.mark.parametrize("system", built_in_names())
def test_every_field_is_described_and_every_array_has_its_shape(system):
    rows = [row for kind in generate.types_of(system) for row in generate.field_rows(kind)]
    assert [name for name, is_array, doc in rows if not doc or (is_array and "[" not in doc)] == []
