"""A control ranker that needs to know real proteins, and so stands apart from the others."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from psmbench.datasets.dataset import open_files
from psmbench.datasets.manifest import Texts
from psmbench.datasets.protein_sets import proteins_named, read_proteins
from psmbench.rankers.controls import marking_down
from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.support.errors import Unavailable
from psmbench.support.settings import ReadsFiles
from psmbench.tables.parents import Parents
from psmbench.tables.spectra import Spectra


class Natural(Ranker, ReadsFiles):
    """A control that marks down sequences which it has not seen in nature, which only foreign entrapment exposes.

    It stands for a pretrained model that has memorised the known proteomes. Shuffled entrapment is as strange to it as
    the decoys are, so that audit finds nothing wrong.
    """

    known: Texts = ()  # FASTA files, or the names of datasets
    leak: float = Field(2.0, ge=0)  # the markdown, in standard deviations of the decoys' best feature

    learns: ClassVar[bool] = False

    def prepare(self, candidates: Candidates, spectra: Spectra | None, seed: int) -> Candidates:
        if not self.known:
            raise Unavailable("needs `known`, the proteins that it has seen")
        proteins = read_proteins([open_files(proteins_named(name, self._folder)) for name in self.known])
        row, sequences = pd.factorize(candidates.info["sequence"])
        is_strange = np.array([not parents for parents in Parents(proteins).of(sequences.tolist())])
        return replace(candidates, prepared=is_strange[row])

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        return marking_down(train, is_decoy, self.leak, lambda some: some.prepared[some.rows])
