"""SQT, from SEQUEST, Comet and Crux: S lines are spectra, M lines their matches, L lines the proteins."""

import re
from dataclasses import dataclass, field, replace
from functools import cache
from typing import cast

import numpy as np

from psmbench.chemistry.masses import PROTON, RESIDUE_MASS, residue_masses
from psmbench.chemistry.modifications import Modification, Site
from psmbench.chemistry.proforma import shift_tag
from psmbench.chemistry.unimod import nearest_known_shift
from psmbench.formats.psms.engines.hits import Hits, accession_of, shift_from_average, whole
from psmbench.formats.psms.features import CANDIDATES, MATCHED_IONS, TOTAL_IONS, enzyme_called
from psmbench.formats.psms.notation import split_flanks, to_proforma
from psmbench.formats.psms.psm_file import PsmFile
from psmbench.formats.text.files import PathLike, error_at, excerpt, read_text

_MZ_TOLERANCE = 0.01  # SEQUEST rounds masses to two decimals
_TERMINAL = re.compile(r"(?i)(?P<end>[nc])-?term(?:[_ ]?(?:(?P<protein>prot)|pep)\w*)?=(?P<shift>[+-]?\d+\.?\d*)")
_MODIFICATION = re.compile(r"([A-Zn]+)([^\w\s=]?)=([+-]?\d+\.?\d*)")


@dataclass
class _Match:
    line: int
    rank: int
    calc_mass: float
    flanked: tuple[str, str, str]
    scores: dict[str, float]
    proteins: list[str] = field(default_factory=list)


class _Header:
    """What the H lines say about the search."""

    def __init__(self, text: str) -> None:
        lines = re.findall(r"(?m)^H[ \t]+(\S+)[ \t]+(.*)", text)
        settings = {key.lower(): value.strip() for key, value in lines}
        self.engine = settings.get("sqtgenerator", "")
        self.enzyme = enzyme_called(settings.get("enzymename") or settings.get("enzymespec", ""))
        says_expect = any(re.match(r"print_expect_score\s*=\s*1", value) for _, value in lines)
        self.second_score = "expect" if says_expect else "sp"
        self.is_average = settings.get("precursormasses", "").upper().startswith("AV")
        self.fixed: list[Modification] = []
        self._symbols: dict[str, float] = {}
        self._static: dict[str, str] = {}
        for key, value in lines:
            for residues, symbol, mass in _MODIFICATION.findall(value):
                if key in ("DiffMod", "DynamicMod"):
                    self._symbols |= {residue.strip("n") + symbol: float(mass) for residue in residues}
                elif key == "StaticMod" and residues in RESIDUE_MASS:
                    self._static[residues] = shift_tag(self._static_shift(residues, mass))
            if key == "StaticMod" and (terminal := _TERMINAL.match(value)):
                site = cast(Site, f"{'protein-' * bool(terminal['protein'])}{terminal['end'].lower()}term")
                self.fixed.append(Modification(site, "", float(terminal["shift"])))

    def _static_shift(self, residue: str, stated: str) -> float:
        """Unless it has a sign, the number is the modified residue's mass, which may be of either kind."""
        if stated[0] in "+-":
            return float(stated)
        exact = round(float(stated) - RESIDUE_MASS[residue], 5)
        rough = float(stated) - residue_masses("average")[residue]
        is_known = abs(nearest_known_shift(exact, within=np.inf) - exact) < 0.005
        suits_average = self.is_average or shift_from_average(rough) != round(rough, 4)
        return shift_from_average(rough) if suits_average and not is_known else exact

    def flanked(self, text: str) -> tuple[str, str, str]:
        n_flank, inner, c_flank = split_flanks(text)
        peptide = inner if re.fullmatch("[A-Z]+", inner) else to_proforma(inner, self._symbols)
        if peptide is None:
            raise ValueError(text)
        if self._static:
            peptide = re.sub(r"\[.*?\]|[A-Z]", lambda found: found[0] + self._static.get(found[0], ""), peptide)
        return n_flank, peptide, c_flank


def _add_spectrum(path: PathLike, hits: Hits, spectrum: dict[str, float], matches: list[_Match]) -> None:
    """An M line's own deltaCn compares it with the best match; ours compares it with the next and the last."""
    matches = sorted(matches, key=lambda match: -match.scores["xcorr"])
    xcorrs = [match.scores["xcorr"] for match in matches]
    for match, xcorr, following in zip(matches, xcorrs, xcorrs[1:] + xcorrs[-1:], strict=True):
        if not match.proteins:
            raise error_at(path, match.line, "this match has no L line; is the file cut short?")
        gaps = {"delta_cn": xcorr - following, "delta_lcn": xcorr - xcorrs[-1]}
        scores = match.scores | {name: min(gap / xcorr, 1) if xcorr > 0 else 0 for name, gap in gaps.items()}
        n_flank, peptide, c_flank = match.flanked
        hits.add(
            scores, match.proteins, **spectrum, rank=match.rank, peptide=peptide, calc_mass=match.calc_mass,
            n_flank=n_flank, c_flank=c_flank,
        )  # fmt: skip


def read_sqt(path: PathLike) -> PsmFile:
    text = read_text(path)
    header = _Header(text)
    flanked = cache(header.flanked)
    spectra: list[tuple[dict[str, float], list[_Match]]] = []
    candidates = 0.0
    for number, line in enumerate(text.split("\n"), 1):
        kind, *fields = line.split() or ["H"]
        try:
            if kind == "S":
                # The server's name, the fifth field, may be empty.
                mass, candidates = float(fields[5 if len(fields) > 8 else 4]), float(fields[7:9][-1])
                spectra.append(({"scan": whole(fields[0]), "charge": whole(fields[2]), "exp_mass": mass - PROTON}, []))
            elif kind == "M":
                names = ("xcorr", header.second_score, MATCHED_IONS, TOTAL_IONS)
                scores = dict(zip(names, map(float, fields[4:8]), strict=True))
                scores |= {"sp rank": float(fields[1]), CANDIDATES: candidates}
                spectra[-1][1].append(
                    _Match(number, whole(fields[0]), float(fields[2]) - PROTON, flanked(fields[8]), scores)
                )
            elif kind == "L":
                spectra[-1][1][-1].proteins.append(accession_of(fields[0]))
            elif kind != "H" and spectra and not kind.startswith("#"):
                raise ValueError(kind)
        except (ValueError, IndexError):
            raise error_at(path, number, f"cannot read this line of an SQT file: {excerpt(line)}") from None
    hits = Hits(path)
    for spectrum, matches in spectra:
        _add_spectrum(path, hits, spectrum, matches)
    file = hits.finish(enzyme=header.enzyme, engine=header.engine, declared=header.fixed)
    return replace(file, mz_tolerance=_MZ_TOLERANCE, is_average=header.is_average)
