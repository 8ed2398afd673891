"""What is packed comes back as it was, and different values never share their bytes."""

import pickle
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from factormodel.support.notes import Note, NoteKind
from factormodel.support.packing import pack, unpack
from factormodel.support.treatments import Treatment


@dataclass(frozen=True)
class Box:
    content: object


class Pair(NamedTuple):
    left: object
    right: object


CLASSES = (Box, Pair, Treatment)
DAYS = st.datetimes(pd.Timestamp("1900"), pd.Timestamp("2200")).map(pd.Timestamp)
LEAVES = st.one_of(
    *(st.none(), st.booleans(), st.integers(), st.floats(), st.text(), DAYS),
    st.sampled_from(Treatment),
    st.floats().map(np.float64),
    st.frozensets(st.text()).filter(lambda names: len(names) < 2),
)
VALUES = st.recursive(
    LEAVES,
    lambda inner: st.one_of(
        st.lists(inner),
        st.lists(inner).map(tuple),
        st.dictionaries(st.text() | st.integers(), inner),
        st.builds(Box, inner),
        st.builds(Pair, inner, inner),
    ),
    max_leaves=8,
)
ARRAYS = arrays.arrays(
    st.sampled_from(["f8", "f4", "i8", "i1", "?", "M8[ns]", "U3"]),
    arrays.array_shapes(min_dims=0, min_side=0, max_side=4),
)


def again(value):
    return unpack(pack(value), CLASSES)


@given(VALUES)
def test_values_keep_their_types(value):
    assert repr(again(value)) == repr(value)


@given(VALUES, VALUES)
def test_values_have_the_same_bytes_only_if_they_are_the_same(one, other):
    assert (pack(one) == pack(other)) == (repr(one) == repr(other))


def test_values_that_python_calls_equal_have_different_bytes():
    alike = [1, 1.0, True, "1", [1], (1,), Box(1), np.array(1), np.array([1]), np.array([[1]])]
    assert len(set(map(pack, alike))) == len(alike)


@given(st.lists(ARRAYS, max_size=3), st.booleans())
def test_arrays_come_back_to_the_bit(originals, transposed):
    originals = [each.T if transposed else each for each in originals]
    for original, copy in zip(originals, again(originals), strict=True):
        assert (copy.dtype, copy.shape) == (original.dtype, original.shape)
        assert copy.tobytes() == original.tobytes()
        assert np.isfortran(copy) == np.isfortran(original)
        assert copy.flags.writeable


@given(st.lists(st.tuples(DAYS, st.floats(), st.text(), st.booleans()), max_size=5))
def test_tables_keep_their_labels_and_types(rows):
    table = pd.DataFrame(rows, columns=["date", "value", "name", "flag"])
    dated = table.set_index("date")
    for each in (table, dated, dated[["value"]], dated[[]], table.set_index(["date", "flag"])):
        pd.testing.assert_frame_equal(again(each), each, check_exact=True)
    pd.testing.assert_series_equal(again(dated["name"]), dated["name"])


def test_a_note_keeps_its_kind():
    note = again(Note("Words.", NoteKind.PERIODS_LEFT_OUT, "BTC"))
    assert (note, note.kind, note.subject) == ("Words.", NoteKind.PERIODS_LEFT_OUT, "BTC")


def test_only_the_listed_classes_are_built():
    with pytest.raises(LookupError):
        unpack(pack(Box(1)), [Pair])


def test_a_pickle_is_not_read():
    with pytest.raises(ValueError):
        unpack(pickle.dumps([1, 2, 3]))


def test_what_cannot_come_back_is_refused():
    with pytest.raises(TypeError, match="cannot be packed"):
        pack([print])
