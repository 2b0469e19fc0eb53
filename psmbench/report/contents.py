"""What a report may hold, in order. A new section or paper is one file and one line here."""

from collections.abc import Iterable

from psmbench.evaluation import measures
from psmbench.support.errors import unknown_name

# Modules of psmbench.report.sections. That of a measure need not be listed: it then follows the other measures'.
SECTIONS = (
    "summary",
    "claims",
    "leaderboard",
    "own_measures",
    "grids",
    "history",
    "curves",
    "audit",
    "equal_error",
    "differences",
    "features",
    "peak_models",
    "replicates",
    "mass_accuracy",
    "dilution",
    "conformance",
    "protein_lists",
    "protein_training",
    "probabilities",
    "charges",
    "sequencing",
    "six_frame",
    "matches",
    "methods",
    "provenance",
)
PAPERS = {  # a name in a suite's `claims`: its module in psmbench.report.claims
    "spivak-2012-xcorr": "spivak_xcorr",
    "spivak-2012-barista": "spivak_barista",
    "lin-2014": "lin",
    "keller-2002": "keller",
    "frank-2009": "frank",
}
REFERENCES = {
    "spivak-2012-xcorr": "Spivak M, Bereman MS, MacCoss MJ, Noble WS (2012). Learning score function parameters for "
    "improved spectrum identification in tandem mass spectrometry experiments. Journal of Proteome Research.",
    "spivak-2012-barista": "Spivak M, Weston J, Tomazela D, MacCoss MJ, Noble WS (2012). Direct maximization of "
    "protein identifications from tandem mass spectra. Molecular & Cellular Proteomics 11(2), M111.012161.",
    "lin-2014": "Lin MS, Cherny JJ, Fournier CT, Roth SJ, Krizanc D, Weir MP (2014). Assessment of MS/MS search "
    "algorithms with parent-protein profiling. Journal of Proteome Research.",
    "keller-2002": "Keller A, Nesvizhskii AI, Kolker E, Aebersold R (2002). Empirical statistical model to estimate "
    "the accuracy of peptide identifications made by MS/MS and database search. Analytical Chemistry 74, 5383-5392.",
    "frank-2009": "Frank AM (2009). A ranking-based scoring function for peptide-spectrum matches. Journal of "
    "Proteome Research.",
    "eng-1994": "Eng JK, McCormack AL, Yates JR (1994). An approach to correlate tandem mass spectral data of peptides "
    "with amino acid sequences in a protein database. Journal of the American Society for Mass Spectrometry 5, "
    "976-989.",
    "kall-2007": "Käll L, Canterbury JD, Weston J, Noble WS, MacCoss MJ (2007). Semi-supervised learning for peptide "
    "identification from shotgun proteomics datasets. Nature Methods 4, 923-925.",
    "spivak-2009": "Spivak M, Weston J, Bottou L, Käll L, Noble WS (2009). Improvements to the Percolator algorithm "
    "for peptide identification from shotgun proteomics data sets. Journal of Proteome Research 8, 3737-3745.",
    "nesvizhskii-2003": "Nesvizhskii AI, Keller A, Kolker E, Aebersold R (2003). A statistical model for identifying "
    "proteins by tandem mass spectrometry. Analytical Chemistry.",
    "ma-2009": "Ma ZQ, Dasari S, Chambers MC, et al. (2009). IDPicker 2.0: improved protein assembly with high "
    "discrimination peptide identification filtering. Journal of Proteome Research 8, 3872-3881.",
    "the-2022": "The M, Samaras P, Kuster B, Wilhelm M (2022). Reanalysis of ProteomicsDB using an accurate, "
    "sensitive, and scalable false discovery rate estimation approach for protein groups. Molecular & Cellular "
    "Proteomics 21(12).",
    "fdrbench": "FDRBench, github.com/Noble-Lab/FDRBench: the software of Wen B, Freestone J, Riffle M, et al. "
    "(2025), Nature Methods 22, 1454-1463.",
}
METHOD_PAPERS = {  # cited in the methods text
    "linear": "spivak-2012-xcorr",
    "xcorr": "eng-1994",
    **dict.fromkeys(("percolator", "percolator-families"), "kall-2007"),
    **dict.fromkeys(("qranker", "qranker-families"), "spivak-2009"),
    **dict.fromkeys(("peptideprophet", *(f"filter-{number}" for number in range(1, 6))), "keller-2002"),
    "proteinprophet": "nesvizhskii-2003",
    "idpicker": "ma-2009",
    "picked": "the-2022",
    "rankboost": "frank-2009",
    **dict.fromkeys(("barista", "barista-peptide", "barista-psm"), "spivak-2012-barista"),
}


def section_modules(*, examples: bool = True) -> list[str]:
    place = SECTIONS.index("sequencing")
    names = (*SECTIONS[:place], *(name for name in measures.names() if name not in SECTIONS), *SECTIONS[place:])
    return [f"psmbench.report.sections.{name}" for name in names if examples or name != "matches"]


def claims_module(paper: str) -> str:
    check_claims([paper])
    return f"psmbench.report.claims.{PAPERS[paper]}"


def check_claims(papers: Iterable[str]) -> None:
    """Refuse a suite's `claims` that name no known paper."""
    for paper in papers:
        if paper not in PAPERS:
            raise unknown_name("paper in `claims`", paper, PAPERS)
