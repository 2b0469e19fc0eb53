"""Everything that decides a simulated experiment, apart from the seed."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from psmbench.chemistry.enzymes import enzyme_named
from psmbench.chemistry.modifications import Modification
from psmbench.support.errors import InputError
from psmbench.support.settings import Settings

MAX_SPECTRA = 2_000_000

Share = Annotated[float, Field(ge=0, le=1)]
OrganismName = Literal["yeast", "worm", "fly", "human"]
InstrumentName = Literal["ion-trap", "hybrid", "orbitrap"]
Fragmentation = Literal["CID", "HCD"]


def _rising(bounds: tuple[float, float]) -> tuple[float, float]:
    if not 0 < bounds[0] < bounds[1]:
        raise InputError("give the lower and then the upper mass, both above 0")
    return bounds


MassRange = Annotated[tuple[float, float], AfterValidator(_rising)]


class SimulatedRun(Settings):
    """One injection, or `repeats` of them named `name1`, `name2`, ..."""

    name: str = Field(default="run", pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")  # it names a file
    repeats: int = Field(default=1, ge=1, le=1000)
    fragmentation: Fragmentation = "CID"
    replicate_group: str | None = None
    spike_fmol: float | None = Field(default=None, ge=0)
    slice_kda: MassRange | None = None


class SimulationSettings(Settings):
    """The sample, its preparation and the instrument. The defaults are fitted to a real yeast ion-trap run."""

    spectra: int = Field(default=4000, ge=1)  # in each run
    runs: tuple[SimulatedRun, ...] = Field(default=(SimulatedRun(),), min_length=1)
    instrument: InstrumentName = "ion-trap"
    gradient_minutes: float = Field(default=120.0, gt=0)

    organism: OrganismName = "yeast"  # whose proteome is imitated, when none is given
    proteins: int | None = Field(default=None, ge=1, le=200_000)  # in place of the organism's own count
    present_share: Share = 0.65  # of the proteome, in the sample
    abundance_spread: float = Field(default=0.9, ge=0, le=3)  # standard deviation of log10 molecules per cell
    spiked_proteins: int = Field(default=0, ge=0, le=10_000)  # of the proteome, kept out of the lysate and spiked in
    faintest_fmol: float = Field(default=0.0, ge=0)  # a protein in this amount is picked half as often as it would be
    migration_spread: float = Field(default=0.07, ge=0, le=3)  # of a protein's log apparent mass on a gel
    aberrant_share: Share = 0.12  # of proteins, which have `aberrant_spread` instead
    aberrant_spread: float = Field(default=0.4, ge=0, le=3)

    enzyme: str = "trypsin"
    missed_cleavage: float = Field(default=0.1, ge=0, le=0.95)  # the chance that an ordinary site is left uncut
    nonspecific_cleavage: float = Field(default=0.05, ge=0, le=0.9)  # the share of cuts that are not at a site
    fixed_mods: tuple[str, ...] = ("C+57.02146",)
    oxidation: Share = 0.1  # the chance that a methionine carries +15.9949
    stray_mod_share: Share = 0.08  # of peptides, with an adduct or modification that searches seldom allow for

    foreign_share: Share = 0.35  # of spectra, from peptides that are not in the database
    noise_share: Share = 0.1  # of spectra, with no peptide at all
    chimeric_share: Share = 0.15  # of peptide spectra, with a second peptide
    signal: float = Field(default=1.0, gt=0, le=1e4)  # scales every peptide's intensity against the noise
    noise: float = Field(default=1.0, ge=0, le=20)  # scales the number of noise peaks
    protonation: float = Field(default=1.0, gt=0, le=3)  # scales every peptide's charge

    @field_validator("enzyme")
    @classmethod
    def _specific_enzyme(cls, name: str) -> str:
        if not enzyme_named(name.lower()).is_specific:
            raise InputError("a simulation needs an enzyme with cleavage sites; raise nonspecific_cleavage instead")
        return name.lower()

    @field_validator("fixed_mods")
    @classmethod
    def _peptide_modifications(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        for text in texts:
            if Modification.parse(text).site.startswith("protein"):
                raise InputError(f"'{text}' is on a protein's end, which the simulator does not model")
        return texts

    @model_validator(mode="after")
    def _can_be_simulated(self) -> Self:
        names = [run.name.lower() for run in self.injections]
        if len(set(names)) < len(names):
            raise InputError("two runs have the same name")
        if self.spectra * len(names) > MAX_SPECTRA:
            raise InputError(f"more than {MAX_SPECTRA:,} spectra in all; lower `spectra` or the number of runs")
        if self.foreign_share + self.noise_share >= 1:
            raise InputError("foreign_share and noise_share leave no spectra for the sample")
        if not self.present_share and not (self.spiked_proteins and all(run.spike_fmol != 0 for run in self.runs)):
            raise InputError("the sample is empty; raise present_share or spike proteins into every run")
        if not self.spiked_proteins and any(run.spike_fmol for run in self.runs):
            raise InputError("a run has spike_fmol, but spiked_proteins is 0")
        return self

    @property
    def injections(self) -> list[SimulatedRun]:
        """The runs, with repeats spelt out."""
        return [
            run.replace(name=f"{run.name}{number}", repeats=1) if run.repeats > 1 else run
            for run in self.runs
            for number in range(1, run.repeats + 1)
        ]
