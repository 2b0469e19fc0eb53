"""The commonest entries of Unimod, the vocabulary of modifications."""

_UNIMOD = {  # accession: (name, monoisotopic shift)
    1: ("Acetyl", 42.010565), 2: ("Amidated", -0.984016), 4: ("Carbamidomethyl", 57.021464),
    5: ("Carbamyl", 43.005814), 7: ("Deamidated", 0.984016), 21: ("Phospho", 79.966331),
    23: ("Dehydrated", -18.010565), 27: ("Glu->pyro-Glu", -18.010565), 28: ("Gln->pyro-Glu", -17.026549),
    34: ("Methyl", 14.01565), 35: ("Oxidation", 15.994915), 36: ("Dimethyl", 28.0313),
    37: ("Trimethyl", 42.04695), 39: ("Methylthio", 45.987721), 121: ("GG", 114.042927),
    214: ("iTRAQ4plex", 144.102063), 259: ("Label:13C(6)15N(2)", 8.014199), 267: ("Label:13C(6)15N(4)", 10.008269),
    385: ("Ammonia-loss", -17.026549), 730: ("iTRAQ8plex", 304.20536), 737: ("TMT6plex", 229.162932),
    2016: ("TMTpro", 304.207146),
}  # fmt: skip
NAMED_SHIFTS = {
    key.lower(): shift for number, (name, shift) in _UNIMOD.items() for key in (name, f"u:{name}", f"unimod:{number}")
}


def nearest_known_shift(shift: float, within: float) -> float:
    """The monoisotopic shift of a common modification, if one is that near; otherwise `shift`."""
    nearest = min((known for _, known in _UNIMOD.values()), key=lambda known: abs(known - shift))
    return nearest if abs(nearest - shift) <= within else shift


def unimod_entry(shift: float) -> tuple[str, str] | None:
    """The accession and name of the common modification that has this shift, to four decimals."""
    entries = ((f"UNIMOD:{number}", name) for number, (name, known) in _UNIMOD.items() if abs(known - shift) < 1e-4)
    return next(entries, None)
