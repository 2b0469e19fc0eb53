"""Other engines' names for the features that psmbench also computes."""

import re
from collections.abc import Iterable

from psmbench.formats.cells import key_of
from psmbench.tables.psms import OPTIONAL_COLUMNS, REQUIRED_COLUMNS

CHARGE_FEATURE = re.compile(r"charge_(\d{1,2})")
_SPELLINGS = {
    "xcorr": ("xcorrscore",),
    "delta_cn": ("deltcn",),
    "delta_lcn": ("deltlcn",),
    "sp": ("spscore",),
    "ln_sp_rank": ("lnrsp",),
    "mass": (),
    "delta_mass": ("dm",),
    "abs_delta_mass": ("absdm",),
    "ion_fraction": ("ionfrac", "byionsfraction"),
    "ln_candidates": ("lnnumsp", "lnnumdsp"),
    "enz_n": (),
    "enz_c": (),
    "missed_cleavages": ("enzint", "nmc"),
    "length": ("peplen", "peptidelength", "peptidelen"),
}
_OURS = {key: name for name, keys in _SPELLINGS.items() for key in (key_of(name), *keys)}


def feature_names(theirs: Iterable[str]) -> dict[str, str]:
    """A distinct name for each feature: ours where one fits, else its own. Reserved names get `_feature` added."""
    originals = list(theirs)
    taken = {*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS, *originals}
    names = {}
    for original in originals:
        charge = re.fullmatch(r"(?:charge|z)(\d{1,2})", key_of(original))
        name = f"charge_{int(charge[1])}" if charge else _OURS.get(key_of(original), original)
        if name in taken:
            name = original
        if name in (*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS):
            while name in taken:
                name += "_feature"
        taken.add(name)
        names[original] = name
    return names
