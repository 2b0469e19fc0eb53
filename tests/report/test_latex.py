"""What TeX itself makes of the exported tables."""

import unicodedata

import pandas as pd

from psmbench.report.blocks import Table
from psmbench.report.latex.tables import latex_table
from tests.helpers.latex import compiled

AS_THEY_ARE = ["\N{GREEK SMALL LETTER ALPHA}β λ", "Käll Żółć", r"50%_a&b\input{x}$#", "[1]*", "a--b<c>|", "≤ ± ≈"]


def table_of(cells, caption="Names"):
    return latex_table(Table("names", caption, pd.DataFrame({"Name": cells, "Count": 1})), "names")


def test_names_are_printed_as_they_are_or_else_by_their_codes(tmp_path):
    text, _ = compiled(tmp_path, [table_of([*AS_THEY_ARE, "酵ж", "log₁₀ x²"], caption="Of 母")])
    text = unicodedata.normalize("NFC", text).replace(" ", "")
    for name in (*AS_THEY_ARE, "[U+9175][U+0436]", "log10x2"):
        assert name.replace(" ", "") in text
    assert text.count("Of[U+6BCD]") == 2


def test_no_character_stops_the_compiler(tmp_path):
    blocks = [range(0x530), range(0x1E00, 0x2300), range(0x1F600, 0x1F604), range(0xFB00, 0xFB07)]
    characters = [chr(code) for block in blocks for code in block]
    cells = [" ".join(characters[start : start + 8]) for start in range(0, len(characters), 8)]
    assert "[U+1F600]" in compiled(tmp_path, [table_of(cells)])[0]
