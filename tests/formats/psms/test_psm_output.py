import json

import numpy as np
import pandas as pd
import pyarrow.parquet as parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from psmbench.chemistry.proforma import Peptide
from psmbench.formats.psms import read_psms, write_psms
from psmbench.support.errors import InputError
from psmbench.tables.psms import PsmTable

SHIFT = st.sampled_from([0.0, 0.0, 15.9949, -17.02655])
ROW = st.fixed_dictionaries(
    {
        "run": st.sampled_from(["001", "a.1", "=run", "é x", "S"]),
        "scan": st.integers(0, 3),
        "charge": st.integers(1, 4),
        "rank": st.integers(1, 5),
        "sequence": st.text("ACNK", min_size=1, max_size=4),
        "shifts": st.tuples(SHIFT, SHIFT, SHIFT),
        "proteins": st.lists(st.sampled_from(["NA", "sp|P1|X", "@x", "1"]), min_size=1, max_size=3),
        "is_decoy": st.booleans(),
        "n_flank": st.sampled_from("-K"),
        "xcorr": st.floats(allow_nan=False, allow_infinity=False),
    }
)


def table_of(rows):
    records = []
    for row in rows:
        sequence, (first, n_shift, c_shift) = row["sequence"] + "RK"[row["is_decoy"]], row["shifts"]
        peptide = Peptide(sequence, (first, *[0.0] * len(row["sequence"])), n_shift, c_shift)
        records.append(
            {name: row[name] for name in ("run", "scan")}
            | {"precursor": 0, "charge": row["charge"], "rank": row["rank"], "peptide": str(peptide)}
            | {"sequence": sequence, "proteins": ";".join("decoy_" * row["is_decoy"] + p for p in row["proteins"])}
            | {"is_decoy": row["is_decoy"], "exp_mass": 400.123456 * row["charge"], "calc_mass": peptide.mass}
            | {"n_flank": row["n_flank"], "c_flank": "-", "xcorr": row["xcorr"], "charge_2": float(row["charge"] == 2)}
        )
    return PsmTable(pd.DataFrame(records), search={"enzyme": "lys-c"}, direction={"xcorr": 1.0, "charge_2": 0.0})


TABLE = table_of(
    [
        {"run": "a", "scan": 7, "charge": 2, "rank": 1, "sequence": "AC", "shifts": (15.9949, 42.0, 0.0)}
        | {"proteins": ["P", "Q"], "is_decoy": is_decoy, "n_flank": "-", "xcorr": xcorr}
        for is_decoy, xcorr in ((False, 2.5), (True, np.nan), (True, 0.5))
    ]
)


@pytest.mark.parametrize("extension", [".parquet", ".tsv", ".PIN"])
@given(st.lists(ROW, min_size=1, max_size=8))
def test_a_table_reads_back_as_written(tmp_path_factory, extension, rows):
    table, path = table_of(rows), tmp_path_factory.getbasetemp() / f"written{extension}"
    write_psms(table, path)
    found = read_psms(path)
    read = found.frame.drop(columns="spec_id", errors="ignore")
    pd.testing.assert_frame_equal(read, table.frame, rtol=0, atol=1e-7 if extension == ".PIN" else 0)
    assert found.search == (table.search if extension == ".parquet" else None)
    assert found.direction == ({} if extension == ".tsv" else table.direction)


def test_the_pin_is_what_percolator_expects(tmp_path):
    write_psms(PsmTable(TABLE.frame), tmp_path / "out.pin")
    header, first, second, _ = (line.split("\t") for line in (tmp_path / "out.pin").read_text().splitlines())
    assert " ".join(header) == "SpecId Label ScanNr ExpMass CalcMass FileName xcorr charge_2 Peptide Proteins"
    assert first[:4] + first[5:] == [
        "a_7_2_1",
        "1",
        "7",
        "801.25418847",
        "a",
        "2.5",
        "1",
        "-.n[+42]A[+15.9949]CR.-",
        "P",
        "Q",
    ]
    assert (second[1], second[6]) == ("-1", "1.5")


def test_the_table_that_is_read_can_be_changed(tmp_path):
    for name in ("a.parquet", "a.tsv", "a.pin"):
        write_psms(TABLE, tmp_path / name)
        frame = read_psms(tmp_path / name).frame
        frame.iloc[0] = frame.iloc[2]
        assert frame["xcorr"][0] == 0.5


@pytest.mark.parametrize("name", ["a.tsv", "a.pin"])
def test_a_search_that_found_nothing_is_written_and_named(tmp_path, name):
    write_psms(PsmTable(TABLE.frame[:0]), tmp_path / name)
    with pytest.raises(InputError, match="holds no PSMs"):
        read_psms(tmp_path / name)


def test_an_empty_parquet_keeps_its_columns(tmp_path):
    write_psms(PsmTable(TABLE.frame[:0]), tmp_path / "a.parquet")
    pd.testing.assert_frame_equal(read_psms(tmp_path / "a.parquet").frame, TABLE.frame[:0])


def test_a_newer_parquet_format_is_refused(tmp_path):
    write_psms(TABLE, tmp_path / "a.parquet")
    stored = parquet.read_table(tmp_path / "a.parquet")
    parquet.write_table(stored.replace_schema_metadata({"psmbench": json.dumps({"version": 3})}), tmp_path / "b")
    with pytest.raises(InputError, match="format version 3"):
        read_psms(tmp_path / "b")


def test_an_unknown_extension_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.parquet, \.tsv, \.pin"):
        write_psms(TABLE, tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())
