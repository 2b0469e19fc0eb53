"""`psmbench features` as a function."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from psmbench.confidence.premises import check_premises
from psmbench.formats.psms import check_psm_output, write_psms
from psmbench.formats.psms.in_memory import Source, read_given
from psmbench.formats.runs import Paths
from psmbench.formats.spectra import read_spectra
from psmbench.harness.plugins.generators.columns import generated_columns
from psmbench.harness.plugins.registry import GENERATOR
from psmbench.harness.results.generated import with_columns
from psmbench.support.errors import Unavailable
from psmbench.tables.psms import PsmTable
from psmbench.tables.spectra import Spectra
from psmbench.workflows.rescore import sources_of


def features(
    psms: Source | Iterable[Source],
    generator: Any,
    output: str | Path | None = None,
    *,
    spectra: Paths | Spectra | None = None,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    decoy_tag: str | None = None,
) -> PsmTable:
    """Add a feature generator's columns to some PSMs.

    Args:
        psms: A search's output, as `rescore_psms` takes it.
        generator: A generator's name, `file.py:Name`, or the function or object itself.
        output: Where to write the PSMs with their new columns: a `.parquet`, `.tsv` or `.pin` file.
        spectra: The searched spectra, as files or from `dataset.read_spectra()`, if the generator reads them.
        params: The generator's parameters.
        seed: For a generator that takes one.
        decoy_tag: The text that marks a decoy protein's accession in the files. By default it is worked out.

    Returns:
        The same PSMs, with the new columns as their last features.

    Example:
        >>> def prolines(psms):
        ...     return {"prolines": psms["sequence"].str.count("P")}
        >>> psmbench.generate_features("psms.parquet", prolines).features()[-1]
        'prolines'
    """
    method = GENERATOR.resolve(generator, params)
    if output is not None:
        check_psm_output(output)
    if method.needs_spectra and not spectra:
        raise Unavailable("this generator needs the spectra: give them with --spectra")
    if isinstance(psms, PsmTable):
        table = psms
    else:
        table = read_given(sources_of(psms), decoy_tag=decoy_tag, decoys_per_target=None, waive=()).table
    read = spectra if isinstance(spectra, Spectra) else read_spectra(spectra) if spectra else None
    columns = generated_columns(table, method, read, seed)
    table = with_columns(table, columns, generator if isinstance(generator, str) else type(method).__name__)
    if output is not None:
        check_premises(table, list(columns))  # another program that reads the file would not
        write_psms(table, output)
    return table
