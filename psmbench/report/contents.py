"""What a report may hold, in order. A new section or paper is one file and one line here."""

from collections.abc import Iterable

from psmbench.evaluation import measures
from psmbench.support.errors import unknown_name

# Modules of psmbench.report.sections. That of a measure need not be listed: it then follows the other measures'.
SECTIONS = (
    "summary",
    "claims",
    "leaderboard",
    "history",
    "curves",
    "audit",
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
    "fdrbench": "FDRBench, github.com/Noble-Lab/FDRBench: the software of Wen B, Freestone J, Riffle M, et al. "
    "(2025), Nature Methods 22, 1454-1463.",
}
METHOD_PAPERS = {  # cited in the methods text
    "linear": "spivak-2012-xcorr",
    "peptideprophet": "keller-2002",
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
