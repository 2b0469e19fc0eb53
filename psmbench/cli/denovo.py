"""`psmbench denovo` and `psmbench denovo-train`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from psmbench.cli.options import parse_mods
from psmbench.support.errors import InputError

_SPECTRA_HELP = "MGF, MS2 or mzML files, gzipped or not."
Enzyme = Annotated[
    str | None, typer.Option(metavar="NAME", help="A prior on the termini: trypsin (default), lys-c, none, ...")
]
FixedMods = Annotated[
    list[str] | None, typer.Option(metavar="MOD", help="Those given replace the default, C+57.02146; or: none.")
]
VariableMods = Annotated[
    list[str] | None, typer.Option(metavar="MOD", help="Those given replace the default, M+15.9949; or: none.")
]
FragmentTolerance = Annotated[
    str | None, typer.Option(metavar="WIDTH", help="Default: 0.02Da or 0.5Da, as the spectra's resolution suggests.")
]
PrecursorTolerance = Annotated[
    str | None, typer.Option(metavar="WIDTH", help="Default: 20ppm at high resolution, 3Da at low.")
]
IsotopeErrors = Annotated[str | None, typer.Option(metavar="LIST", help="Precursor isotopes to try. Default: 0,1.")]


def denovo(
    spectra: Annotated[list[Path], typer.Argument(help=_SPECTRA_HELP)],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="A .tsv file.")],
    top: Annotated[int, typer.Option(metavar="N", help="Sequences listed for each spectrum, up to 2000.")] = 10,
    partial: Annotated[
        bool, typer.Option("--partial", help="List sequences with a mass gap wherever peaks are missing.")
    ] = False,
    tags: Annotated[
        str | None, typer.Option(metavar="MIX", help="List tags instead: paper, or LENGTH:COUNT like 3:25,4:10.")
    ] = None,
    enzyme: Enzyme = None,
    fixed_mod: FixedMods = None,
    variable_mod: VariableMods = None,
    fragment_tolerance: FragmentTolerance = None,
    precursor_tolerance: PrecursorTolerance = None,
    isotope_errors: IsotopeErrors = None,
    paths: Annotated[int | None, typer.Option(metavar="N", help="Paths to rerank, up to 2000. Default: 500.")] = None,
    rerank: Annotated[bool, typer.Option(help="Reorder the best paths with RankBoost.")] = True,
    model: Annotated[Path | None, typer.Option(metavar="FILE", help="One that denovo-train made.")] = None,
) -> None:
    """Read peptide sequences from spectra, without a database."""
    from psmbench.workflows.denovo import denovo as sequence_files

    settings = _settings(enzyme, fixed_mod, variable_mod, fragment_tolerance, precursor_tolerance, isotope_errors)
    settings |= {"rerank": rerank} | ({} if paths is None else {"paths": paths})
    table = sequence_files(spectra, output, top=top, partial=partial, tags=tags, model=model, **settings)
    spectra_count = len(table[["run", "scan"]].drop_duplicates())
    typer.echo(f"{len(table):,} {'tags' if tags else 'sequences'} of {spectra_count:,} spectra written to {output}")


def denovo_train(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="PATH", help="A .json file; with --default, a folder.")
    ],
    spectra: Annotated[list[Path] | None, typer.Argument(help=_SPECTRA_HELP)] = None,
    peptides: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="psms.tsv, a table of run, scan and peptide, or .peprec. Default: SEQ= lines."
        ),
    ] = None,
    q: Annotated[float, typer.Option("--q", min=0, max=1, help="The q-value up to which PSMs are used.")] = 0.01,
    enzyme: Enzyme = None,
    fixed_mod: FixedMods = None,
    variable_mod: VariableMods = None,
    fragment_tolerance: FragmentTolerance = None,
    precursor_tolerance: PrecursorTolerance = None,
    isotope_errors: IsotopeErrors = None,
    seed: Annotated[int, typer.Option(help="Decides sampling and training.")] = 0,
    default: Annotated[bool, typer.Option("--default", help="Rebuild the two models that psmbench ships.")] = False,
) -> None:
    """Train a de novo model on spectra whose peptides are known."""
    settings = _settings(enzyme, fixed_mod, variable_mod, fragment_tolerance, precursor_tolerance, isotope_errors)
    if default:
        if spectra or peptides or settings:
            raise InputError("--default takes no spectra, peptides or settings: it has its own")
        from psmbench.workflows.denovo_default import rebuild_default_models

        typer.echo(f"Wrote {' and '.join(map(str, rebuild_default_models(output, seed=seed)))}")
        return
    from psmbench.workflows.denovo import train_denovo

    model = train_denovo(spectra or [], output, peptides=peptides or (), q=q, seed=seed, **settings)
    count = sum(model.trained_on.values())
    typer.echo(f"A {model.resolution}-resolution model, trained on {count:,} spectra, written to {output}")


def _settings(
    enzyme: str | None,
    fixed: list[str] | None,
    variable: list[str] | None,
    fragment_tolerance: str | None,
    precursor_tolerance: str | None,
    isotope_errors: str | None,
) -> dict[str, Any]:
    given = {
        "enzyme": enzyme,
        "fixed_mods": parse_mods(fixed),
        "variable_mods": parse_mods(variable),
        "fragment_tolerance": fragment_tolerance,
        "precursor_tolerance": precursor_tolerance,
        "isotope_errors": isotope_errors and isotope_errors.split(","),
    }
    return {name: value for name, value in given.items() if value is not None}
