"""`psmbench rescore`."""

from pathlib import Path
from typing import Annotated

import typer

from psmbench.cli.counts import print_counts
from psmbench.cli.options import DecoysPerTarget, DecoyTag, Params, Seed, Waive, parse_params


def rescore(
    psms: Annotated[
        list[Path], typer.Argument(help="A search's results: ours, PIN, pepXML, mzIdentML, mzTab, Sage's and more.")
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="For psms.tsv and peptides.tsv.")],
    method: Annotated[
        str, typer.Option(metavar="NAME", help="A ranker from `psmbench methods`, or FILE.py:Name.")
    ] = "percolator",
    features: Annotated[str | None, typer.Option(metavar="SET", help="base, extended or all (default).")] = None,
    spectra: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="The searched spectra, or their folder, for rankers that use them; repeatable."
        ),
    ] = None,
    seed: Seed = 0,
    param: Params = None,
    decoy_tag: DecoyTag = None,
    decoys_per_target: DecoysPerTarget = None,
    waive: Waive = None,
    mztab: Annotated[bool, typer.Option(help="Also write psms.mzTab, for other tools.")] = True,
) -> None:
    """Rank PSMs with a cross-fitted method, and give PSMs and peptides q-values."""
    from psmbench.workflows.rescore import rescore as rescore_files

    params = ({"features": features} if features else {}) | parse_params(param)
    result = rescore_files(
        psms,
        output,
        method=method,
        seed=seed,
        spectra=spectra or (),
        params=params,
        decoy_tag=decoy_tag,
        decoys_per_target=decoys_per_target,
        waive=waive or (),
        mztab=mztab,
    )
    print_counts({"PSMs": result.psms, "peptides": result.peptides}, result.waived)
    typer.echo(f"Results are in {output}")
