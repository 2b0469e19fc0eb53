import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from psmbench.formats.delimited import read_table, write_tsv
from psmbench.support.errors import InputError

EXPECTED = pd.DataFrame({"name": ["NA", "a, b"], "count": [3, 4], "amount": [1234.5, -0.25], "seen": [True, False]})


@pytest.fixture
def read(tmp_path):
    def read_text(content):
        (tmp_path / "table").write_bytes(content.encode())
        return read_table(tmp_path / "table")

    return read_text


@pytest.mark.parametrize(
    "content",
    [
        "name\tcount\tamount\tseen\nNA\t3\t1234.5\ttrue\na, b\t4\t-0.25\tfalse\n",
        'name,count,amount,seen\nNA,3,"1,234.5",TRUE\n"a, b",4,-2.5E-01,FALSE\n',
        'name, count, amount, seen\nNA, 3, 1234.5, True\n"a, b", 4, \u22120.25, False\n',
        "sep=;\nname;count;amount;seen\nNA;3;1.234,5;WAHR\na, b;4;-0,25;FALSCH\n",
        "name;count;amount;seen;;\nNA;3;1\u202f234,5;true;;\n;;;;;\na, b;4;-0,25;false;;\n",
        '"Amounts, 2020",,,\n,,,\n"name","count","amount","seen"\n"NA","3","1234,5","true"\n"a, b","4","-0,25","false"',
        ";name;count;amount;seen\n;NA;3;1234.5;true\n;name;count;amount;seen\n;a, b;4;-0.25;false\n",
    ],
)
def test_tables_as_spreadsheets_save_them(read, content):
    pd.testing.assert_frame_equal(read(content), EXPECTED)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a\tb\nx\t1,234\n", "line 2: '1,234' in the column b may hold a decimal comma"),
        ("a,b,c\n1,2,3\n\n4,5\n", "line 4: 2 fields where the header has 3"),
        ("a,b\n1,2\n3,4,5\n", "line 3: 3 fields"),
        ('a,b\n1,"x\n2,y\n', "line 2: a quote is left open"),
        ("a,b,a\n1,2,3\n", "line 1: the column 'a' appears twice"),
    ],
)
def test_ambiguous_tables_are_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_spreadsheet_finds_no_formula(tmp_path):
    texts = ["=1+1", "+x", "-x", "@x", "'=y", "-", "-1.5", "'plain"]
    write_tsv(pd.DataFrame({"title": texts, "=score": -1.5, "flag": True}), tmp_path / "out.tsv")
    with (tmp_path / "out.tsv").open() as handle:
        header, *rows = csv.reader(handle, delimiter="\t")
    assert header == ["title", "'=score", "flag"]
    assert [row[0] for row in rows] == ["'=1+1", "'+x", "'-x", "'@x", "''=y", "-", "-1.5", "'plain"]
    assert rows[0][1:] == ["-1.5", "true"]
    frame = read_table(tmp_path / "out.tsv")
    assert (list(frame["title"]), frame.columns[1]) == (texts, "=score")


TEXT = st.text("aé1\t\n\"',;=-@# ", max_size=6).map(str.strip)


@given(st.lists(st.tuples(TEXT, st.floats(), st.integers(-(2**63), 2**63 - 1), st.booleans(), TEXT), min_size=1))
def test_tsv_reads_back_what_was_written(tmp_path_factory, rows):
    frame = pd.DataFrame(rows, columns=["title", "score", "scan", "is_decoy", "run"])
    path = tmp_path_factory.getbasetemp() / "written.tsv"
    write_tsv(frame, path)
    pd.testing.assert_frame_equal(read_table(path).astype({"score": float}), frame, check_exact=True)


def test_any_kind_of_column_is_written(tmp_path):
    frame = pd.DataFrame({"kind": pd.Categorical(["a", "b"]), "mixed": [1, "x"], "none": None, "list": [[1], []]})
    write_tsv(frame.assign(count=pd.array([1, None], "Int64"), small=np.float32(0.1)), tmp_path / "out.tsv")
    assert (tmp_path / "out.tsv").read_text().splitlines()[1:] == ["a\t1\t\t[1]\t1\t0.1", "b\tx\t\t[]\t\t0.1"]
    write_tsv(frame[:0], tmp_path / "out.tsv")
    assert list(read_table(tmp_path / "out.tsv")) == list(frame)


def test_an_unwritable_place_is_an_input_error(tmp_path):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(InputError, match="cannot write"):
        write_tsv(EXPECTED, tmp_path / "file" / "out.tsv")
    assert (tmp_path / "file").read_text() == "kept"
