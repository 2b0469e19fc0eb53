"""`psmbench search`."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from psmbench.cli.options import DecoyTag, parse_mods, parse_params

_M_ARENA_MAX = -8


def _option(text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar)


def _tune_process() -> None:
    """Settings of the whole process, which are the command's to choose and not a library's."""
    # Imports and JAX's tracing hold the interpreter, and the threads that read and digest beside them need it briefly.
    sys.setswitchinterval(0.0003)
    if sys.platform == "linux":
        import ctypes

        # glibc gives each thread a heap of its own, and each keeps what it frees, so memory would creep up by batch.
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def search(
    spectra: Annotated[list[Path], typer.Argument(help="MGF, MS2 or mzML files, gzipped or not.")],
    fasta: Annotated[list[Path], _option("Proteins; repeat for several files.", "FILE")],
    output: Annotated[Path, _option("A .parquet, .tsv or .pin file.", "FILE", "-o", "--output")],
    auto: Annotated[
        bool, typer.Option("--auto", help="Learn from the spectra the settings that no flag gives, and say why.")
    ] = False,
    write_manifest: Annotated[
        Path | None, _option("Describe these files and the settings as a dataset, for suites.", "FILE.toml")
    ] = None,
    enzyme: Annotated[
        str | None, _option("trypsin (default), trypsin/p, lys-c, chymotrypsin, elastase, glu-c, none, ...", "NAME")
    ] = None,
    termini: Annotated[int | None, _option("Enzymatic ends: 2 (default), 1 for semi, 0 for non-specific.", "N")] = None,
    missed_cleavages: Annotated[int | None, _option("Default: 0.", "N")] = None,
    min_length: Annotated[int | None, _option("Default: 6.", "N")] = None,
    max_length: Annotated[int | None, _option("Default: 50.", "N")] = None,
    precursor_tolerance: Annotated[str | None, _option("Such as 3Da (default) or 50ppm.", "WIDTH")] = None,
    isotope_errors: Annotated[
        str | None, _option("Precursor isotopes to try, such as 0,1,2. Default: 0.", "LIST")
    ] = None,
    bin_width: Annotated[float | None, _option("Default: 1.0005079. Use 0.02 for high resolution.", "MZ")] = None,
    bin_offset: Annotated[float | None, _option("Default: 0.4. Use 0 for high resolution.", "SHARE")] = None,
    peaks: Annotated[str | None, _option("Peak heights: sequest (default), tide or comet.", "NAME")] = None,
    peak_height: Annotated[list[str] | None, _option("Reweight an ion type, such as flank=0 or b=25.", "ION=H")] = None,
    peak_heights_from: Annotated[
        Path | None, _option("Use the heights learned by `rescore --method adaptive -o DIR`.", "DIR")
    ] = None,
    fixed_mod: Annotated[
        list[str] | None,
        _option("Such as nterm+229.16293. Those given replace the default, C+57.02146; or: none.", "MOD"),
    ] = None,
    variable_mod: Annotated[
        list[str] | None, _option("Such as M+15.9949 or protein-nterm+42.01057; or: none.", "MOD")
    ] = None,
    max_variable_mods: Annotated[int | None, _option("On one peptide. Default: 3.", "N")] = None,
    wider: Annotated[
        list[str] | None,
        _option("A further search: semi-specific, other-charge, second-peptide or a rare MOD; or: none.", "CLASS"),
    ] = None,
    decoys: Annotated[str | None, _option("reverse (default), shuffle or none.", "KIND")] = None,
    decoy_tag: DecoyTag = None,
    seed: Annotated[int | None, _option("For shuffled decoys. Default: 0.", "N")] = None,
    top: Annotated[int | None, _option("Matches kept per spectrum and charge. Default: 5.", "N")] = None,
    score: Annotated[
        str | None, _option("xcorr (default), poisson, binomial, hyperscore or FILE.py:Name.", "NAME")
    ] = None,
    fragment_tolerance: Annotated[str | None, _option("For scores other than xcorr. Default: 0.5Da.", "WIDTH")] = None,
    ions: Annotated[str | None, _option("by or aby.", "SERIES")] = None,
    preset: Annotated[str | None, _option("A named set of settings, such as lin-omssa-0.", "NAME")] = None,
    setting: Annotated[
        list[str] | None, _option("Any other search setting; see docs/search.md.", "KEY=VALUE", "--set")
    ] = None,
    six_frame: Annotated[
        bool, typer.Option("--six-frame", help="The FASTA holds a genome: search its six reading frames.")
    ] = False,
    tags: Annotated[
        str | None, _option("Score only peptides with a de novo tag: paper, or LENGTH:COUNT like 3:25.", "MIX")
    ] = None,
    tag_model: Annotated[Path | None, _option("For --tags: a model that denovo-train made.", "FILE")] = None,
    index_memory: Annotated[
        float | None, _option("Larger indexes are searched in mass slices. Default: 300.", "MB")
    ] = None,
    index_cache: Annotated[bool, typer.Option(help="Keep the peptide index for later searches.")] = True,
) -> None:
    """Match spectra to the peptides of a FASTA, and write the PSMs with their features."""
    _tune_process()
    from psmbench.workflows.search import search_to_file

    heights = parse_params(peak_height, "--peak-height")
    if peak_heights_from:
        from psmbench.workflows.rescore import learned_peak_heights

        heights = learned_peak_heights(peak_heights_from) | heights

    given: dict[str, Any] = {
        "auto": auto or None,
        "write_manifest": write_manifest,
        "preset": preset,
        "enzyme": enzyme,
        "termini": termini,
        "missed_cleavages": missed_cleavages,
        "min_length": min_length,
        "max_length": max_length,
        "precursor_tolerance": precursor_tolerance,
        "isotope_errors": isotope_errors and isotope_errors.split(","),
        "bin_width": bin_width,
        "bin_offset": bin_offset,
        "peaks": peaks,
        "peak_heights": heights or None,
        "fixed_mods": parse_mods(fixed_mod),
        "variable_mods": parse_mods(variable_mod),
        "max_variable_mods": max_variable_mods,
        "wider": wider,
        "decoys": decoys,
        "decoy_tag": decoy_tag,
        "decoy_seed": seed,
        "top": top,
        "score": score,
        "fragment_tolerance": fragment_tolerance,
        "ions": ions,
        "six_frame": six_frame,
        "tags": tags,
        "tag_model": tag_model,
        "index_memory_mb": index_memory,
    }
    settings = {name: value for name, value in given.items() if value is not None} | parse_params(setting, "--set")
    rows = search_to_file(spectra, fasta, output, cache_index=index_cache, **settings)
    typer.echo(f"{rows:,} PSMs written to {output}")
