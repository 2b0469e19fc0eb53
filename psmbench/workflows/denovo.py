"""`psmbench denovo` and `psmbench denovo-train` as functions."""

import logging
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
import pandas as pd

from psmbench.confidence.assign import accepted
from psmbench.datasets.annotations import read_known_peptides
from psmbench.denovo.model import DenovoModel, read_model, write_model
from psmbench.denovo.results import sequence_table, tag_table
from psmbench.denovo.sequencer import MIN_PEAKS, Sequencer
from psmbench.denovo.settings import MAX_MASS, MAX_PATHS, DenovoSettings
from psmbench.denovo.tags import parse_mixture
from psmbench.denovo.training import Examples, train_model
from psmbench.formats.delimited import read_table, write_tsv
from psmbench.formats.runs import Paths, path_list
from psmbench.formats.spectra import read_spectra, spectrum_files
from psmbench.support.errors import InputError
from psmbench.tables.spectra import Spectra

logger = logging.getLogger(__name__)

_FEWEST_TO_JUDGE = 20  # spectra of a run; a smaller run takes its resolution from all the spectra


def denovo(
    spectra: Paths,
    output: str | Path | None = None,
    *,
    top: int = 10,
    partial: bool = False,
    tags: str | None = None,
    model: str | Path | DenovoModel | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Read peptide sequences from spectra, without a database.

    Args:
        spectra: One spectrum file or several, or a folder of them.
        output: A TSV file to write. Without it nothing is written.
        top: How many sequences to list for each spectrum.
        partial: List sequences with a mass gap wherever peaks are missing.
        tags: List short tags instead: `paper`, or lengths and counts such as `3:25`.
        model: One from `train_denovo`, or its file. By default, the shipped one for the spectra's resolution.
        **settings: `enzyme`, `fragment_tolerance` and the others that docs/denovo.md lists.

    Returns:
        A table of `run`, `scan`, `title`, `rank`, `peptide`, `sequence` and `score`.

    Example:
        >>> sequences = psmbench.sequence_spectra("few.mgf", top=3)
        >>> sorted(set(sequences["rank"]))
        [1, 2, 3]
    """
    if not 1 <= top <= MAX_PATHS:
        raise InputError(f"top must be from 1 to {MAX_PATHS}")
    if partial and tags:
        raise InputError("ask for partial sequences or for tags, not both")
    chosen, mixture = DenovoSettings.parse(settings), parse_mixture(tags) if tags else None
    chosen = chosen.replace(paths=max(chosen.paths, top))
    learned = model if model is None or isinstance(model, DenovoModel) else read_model(model)
    _check_output(output, [*spectrum_files(spectra), *([model] if isinstance(model, str | Path) else [])])
    everything, tables, told = read_spectra(spectra), [], None
    for run, its_settings in _runs(everything, chosen):
        if its_settings != told:
            logger.info("%s: fragment tolerance %s, precursor tolerance %s", run.run[0], *its_settings.tolerances)
        sequencer, told = Sequencer(run, its_settings, learned), its_settings
        tables.append(tag_table(sequencer, mixture) if mixture else sequence_table(sequencer, top, partial=partial))
    table = pd.concat([part for part in tables if len(part)] or tables[:1], ignore_index=True)
    if without := len(everything) - len(table[["run", "scan"]].drop_duplicates()):
        reasons = f"fewer than {MIN_PEAKS} peaks, a mass above {MAX_MASS:,.0f} Da, or none that fits"
        logger.warning("spectra without a sequence (%s): %d of %d", reasons, without, len(everything))
    if output is not None:
        write_tsv(table, output)
    return table


def train_denovo(
    spectra: Paths,
    output: str | Path | None = None,
    *,
    peptides: Paths = (),
    q: float = 0.01,
    seed: int = 0,
    **settings: Any,
) -> DenovoModel:
    """Train a de novo model on spectra whose peptides are known.

    Args:
        spectra: One spectrum file or several, or a folder of them.
        output: A JSON file to write. Without it nothing is written.
        peptides: Tables of `run`, `scan` and `peptide`, or `.peprec` files. By default, the spectra's `SEQ=` lines.
        q: Of a table that has q-values, such as `psms.tsv`, the targets accepted at this one are used.
        seed: Decides sampling and training.
        **settings: Those of `sequence_spectra`.

    Returns:
        The model, for `sequence_spectra`.

    Example:
        >>> ranked = psmbench.rescore_psms("psms.parquet", method="xcorr")
        >>> short = psmbench.accepted(ranked.peptides).nsmallest(110, "calc_mass")  # about the fewest that will do
        >>> short.to_csv("known.tsv", sep="\\t", index=False)
        >>> psmbench.train_denovo("run.mgf", "model.json", peptides="known.tsv").resolution
        'low'
    """
    chosen, files = DenovoSettings.parse(settings), spectrum_files(spectra)
    sources = path_list(peptides, "peptide") if peptides else files
    _check_output(output, [*files, *sources])
    known = pd.concat([_confident_peptides(path, files, q) for path in sources], ignore_index=True)
    model = train_model([Examples.of("identified", read_spectra(files), known, chosen)], seed=seed)
    if output is not None:
        write_model(model, output)
    return model


def _confident_peptides(path: Path, spectra: list[Path], q: float) -> pd.DataFrame:
    known = read_known_peptides(path, spectra)
    if path in spectra or ".peprec" in path.name.lower():
        return known
    table = read_table(path)
    if "is_decoy" not in table:
        return known
    if "q_value" not in table or table["is_decoy"].dtype != bool or table["q_value"].dtype.kind not in "if":
        raise InputError(f"{path} holds decoys and no q-values; give the psms.tsv that `psmbench rescore` makes of it")
    return known.loc[accepted(table, q).index]


def _runs(spectra: Spectra, settings: DenovoSettings) -> Iterator[tuple[Spectra, DenovoSettings]]:
    overall = settings.for_spectra(spectra)
    for name in dict.fromkeys(spectra.run):
        run = spectra.take(np.flatnonzero(spectra.run == name))
        yield run, settings.for_spectra(run) if len(run) >= _FEWEST_TO_JUDGE else overall


def _check_output(output: str | Path | None, inputs: list[Any]) -> None:
    """Sequencing takes minutes, so a bad output path should fail first."""
    if output is None:
        return
    path = Path(output)
    if path.is_dir() or any(path.resolve() == Path(given).resolve() for given in inputs):
        raise InputError(f"cannot write {path}: it is {'a folder' if path.is_dir() else 'one of the inputs'}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
