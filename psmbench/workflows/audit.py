"""`psmbench entrap` and `psmbench audit` as functions."""

import logging
from pathlib import Path

import pandas as pd

from psmbench.chemistry.enzymes import enzyme_named
from psmbench.confidence.entrapment import add_entrapment
from psmbench.confidence.entrapment_file import read_entrapped, write_entrapped
from psmbench.evaluation.audit import AUDITED_Q, CURVE_Q
from psmbench.evaluation.outside_results import audit_level, placed
from psmbench.formats.claims import has_q_values, read_claims
from psmbench.formats.delimited import write_tsv
from psmbench.formats.fasta import read_fasta
from psmbench.formats.psms.psm_file import CLAIMED
from psmbench.formats.psms.reading import psm_format, read_psms_and_claims
from psmbench.formats.runs import Paths, path_list
from psmbench.harness.results.records import LEVELS
from psmbench.rankers.best_feature import BestFeature
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.report.audit_figure import audit_figure
from psmbench.report.images import figure_style, image_bytes
from psmbench.report.view import NOUNS
from psmbench.support.errors import InputError, unknown_name
from psmbench.support.files import atomic_write

logger = logging.getLogger(__name__)


def entrap(
    fasta: Paths,
    output: str | Path,
    *,
    foreign: Paths = (),
    contaminants: Paths = (),
    copies: int = 1,
    enzyme: str = "trypsin",
    seed: int = 0,
) -> float:
    """Write a FASTA with entrapment proteins, which cannot be in the sample, for any tool to search.

    Args:
        fasta: The sample's proteins. Decoys among them are left out.
        output: The new FASTA.
        foreign: Proteins of a species that is not in the sample, to entrap with. By default, shuffled ones are made.
        contaminants: Further proteins that may be in the sample, so that a match to one is not taken as wrong.
        copies: How many shuffled copies each protein gets.
        enzyme: The one that the search will use.
        seed: Decides the shuffles.

    Returns:
        The size of the entrapment over that of the other proteins.

    Example:
        >>> psmbench.write_entrapment("proteins.fasta", "entrapment.fasta", copies=2)
        2.0
    """
    own = [*path_list(fasta, "FASTA"), *(path_list(contaminants, "FASTA") if contaminants else ())]
    others = path_list(foreign, "FASTA") if foreign else []
    if Path(output).resolve() in {path.resolve() for path in (*own, *others)}:
        raise InputError(f"the output would replace the input {output}; choose another name")
    cutter, added = enzyme_named(enzyme), read_fasta(others) if others else None
    entrapped = add_entrapment(read_fasta(own), cutter, seed=seed, foreign=added, copies=copies)
    write_entrapped(entrapped, enzyme, Path(output))
    return entrapped.ratio


def audit(
    results: Paths,
    fasta: str | Path,
    output: str | Path | None = None,
    *,
    level: str | None = None,
    listed_at: float | None = None,
) -> pd.DataFrame:
    """Judge the q-values of any tool that searched a FASTA from `write_entrapment`.

    Args:
        results: Its tables of PSMs, peptides or proteins, with or without decoys. A folder stands for psmbench's.
        fasta: The searched FASTA.
        output: The folder for `audit.tsv` and `audit.png`. Without it nothing is written.
        level: `psm`, `peptide` or `protein`, for a column of q-values whose name and file do not tell.
        listed_at: For tables without q-values, the FDR at which all their rows were accepted.

    Returns:
        A row for each level and claimed `q`, with the `verdict` and the audited `error` with its limits.

    Example:
        >>> _ = psmbench.write_entrapment("proteins.fasta", "entrapment.fasta")
        >>> _ = psmbench.search_spectra("run.mgf", "entrapment.fasta", "found.parquet", top=2)
        >>> _ = psmbench.rescore_psms("found.parquet", "ranked", method="xcorr")
        >>> "invalid" in set(psmbench.audit_results("ranked", "entrapment.fasta")["verdict"])
        False
    """
    if level not in (None, *LEVELS):
        raise unknown_name("level", str(level), LEVELS)
    if listed_at is not None and not 0 < listed_at < 1:
        raise InputError(f"an FDR is a share between 0 and 1, such as 0.01, and not {listed_at}")
    entrapped, claims = read_entrapped(Path(fasta)), _claims(_files(results), level, listed_at)
    verdicts, estimates = [], {}
    for name in (name for name in LEVELS if name in claims):
        rows = placed(pd.concat(claims[name], ignore_index=True), name, entrapped)
        if rows["is_decoy"].all():
            raise InputError(f"the results hold no target {NOUNS[name]} that have a q-value")
        # A list that was cut at 1% says nothing of a claim of 5%.
        reach = rows["q_value"].max()
        judged = [listed_at] if listed_at else [q for q in AUDITED_Q if q == AUDITED_Q[0] or reach > 0.8 * q]
        drawn = [] if listed_at else [q for q in CURVE_Q if q <= judged[-1]]
        found, curves = audit_level(rows, name, entrapped, judged, drawn)
        verdicts.append(found)
        estimates[f"{NOUNS[name]}: {found['verdict'][0]} at {100 * judged[0]:g}%"] = curves
    table = pd.concat(verdicts, ignore_index=True)
    if output is not None:
        write_tsv(table, Path(output) / "audit.tsv")
        with figure_style(), atomic_write(Path(output) / "audit.png") as scratch:
            scratch.write_bytes(image_bytes(audit_figure(estimates), ["png"])["png"])
    return table


def _files(results: Paths) -> list[Path]:
    files = []
    for path in path_list(results, "results"):
        ours = [file for name in ("psms", "peptides", "proteins") if (file := path / f"{name}.tsv").is_file()]
        if path.is_dir() and not ours:
            raise InputError(f"the folder {path} has no psms.tsv, peptides.tsv or proteins.tsv")
        files += ours or [path]
    return files


def _claims(files: list[Path], level: str | None, listed_at: float | None) -> dict[str, list[pd.DataFrame]]:
    tables = [path for path in files if psm_format(path) == "table" and (listed_at or has_q_values(path))]
    found = [read_claims(path, level, listed_at) for path in tables]
    if searches := [path for path in files if path not in tables]:
        found.append(_claims_of_a_search(searches, listed_at))
    return {name: frames for name in LEVELS if (frames := [one[name] for one in found if name in one])}


def _claims_of_a_search(files: list[Path], listed_at: float | None) -> dict[str, pd.DataFrame]:
    table, stated = read_psms_and_claims(files)
    frame = table.frame[["sequence", "proteins", "is_decoy"]]
    if listed_at or table.is_ranked:
        return {"psm": frame.assign(q_value=listed_at or table.frame["q_value"])}
    if len(stated.columns):
        return {level: frame.assign(q_value=stated[name]) for level, name in CLAIMED.items() if name in stated}
    if not frame["is_decoy"].any():
        raise InputError(
            f"{table.source()}there are no q-values, and no decoys to get them from; if all these matches "
            "were accepted at some FDR, state it with --listed-at"
        )
    ranked = rescore_table(table, BestFeature.parse({}))
    logger.warning(
        "%sthere are no q-values, so psmbench's are audited, by '%s'", table.source(), ranked.details[0]["feature"]
    )
    return {"psm": ranked.psms, "peptide": ranked.peptides}
