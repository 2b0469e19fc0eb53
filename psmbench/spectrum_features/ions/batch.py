"""The public form of the ions: one row for each PSM, padded to one width."""

from dataclasses import dataclass, fields
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from psmbench.spectrum_features.ions.rows import KINDS, PEPTIDE_NUMBERS, IonRows
from psmbench.support.errors import InputError

Array = Any  # NumPy's, or JAX's inside a transformed function


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Ions:
    """The b and y ions of some PSMs, and what their spectra show there. It is a JAX pytree and holds no label.

    An attribute is `[psms, ions]` unless it says otherwise, and is zero where `mask` is false. A PSM's ions come as
    b+, y+, b++, y++ and so on, each series from the first bond to the last. `ions[rows]` gives some of the PSMs.

    Attributes:
        mask: True for an ion, and false for padding.
        is_y: True for a y ion, which holds the peptide's C-terminus, and false for a b ion.
        charge: The ion's charge.
        size: How many residues it holds.
        mz: Its calculated m/z.
        left: The residue before the broken bond, as its place in the alphabet: A is 0, and I counts as L.
        right: The residue after that bond.
        traits: `[psms, ions, 7]` numbers of about unit size, for its mass, its position and where protons may sit.
        binned: `[psms, ions, 5]`, what XCorr's spectrum holds in the ion's bin, in the two bins beside it together,
            and in the bins of its losses of NH3, H2O and CO. Each is the XCorr that a peak of height 50 earns there.
        intensity: The root of the share of the spectrum's intensity that the ion's peak holds, or 0 if it has none.
        error: That peak's m/z less the ion's, as a share of the fragment tolerance, from -1 to 1.
        length: `[psms]`, how many residues the peptide has.
        precursor_charge: `[psms]`, the peptide's charge.

    Example:
        >>> ions = psmbench.fragment_ions("psms.parquet", "run.mgf", width=200)[:10]
        >>> len(ions), ions.binned.shape, ions.context.shape
        (10, (10, 200, 5), (10, 200, 82))
    """

    mask: Array
    is_y: Array
    charge: Array
    size: Array
    mz: Array
    left: Array
    right: Array
    traits: Array
    binned: Array
    intensity: Array
    error: Array
    length: Array
    precursor_charge: Array

    @property
    def context(self) -> jax.Array:
        """`[psms, ions, 82]`: what each ion is, and nothing of the spectrum, as the input of a network."""
        kinds = {
            "series": 2 * (self.charge - 1) + self.is_y,
            "charge": self.precursor_charge[..., None] - jnp.ones_like(self.charge),
            "left": self.left,
            "right": self.right,
            "size": self.size - 1,
            "other_size": self.length[..., None] - self.size - 1,
        }
        one_hot = [jax.nn.one_hot(jnp.minimum(kinds[name], size - 1), size, dtype="f4") for name, size in KINDS.items()]
        return jnp.concatenate([*one_hot, self.traits], axis=-1) * self.mask[..., None]

    def __len__(self) -> int:
        return len(self.mask)

    def __getitem__(self, rows: Any) -> Self:
        rows = np.asarray(rows) if isinstance(rows, list) or hasattr(rows, "to_numpy") else rows
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __repr__(self) -> str:
        return f"<Ions of shape {getattr(self.mask, 'shape', None)}>"


def padded(rows: IonRows, width: int, psms: int | None = None) -> Ions:
    """`width` places for each PSM's ions. With `psms`, the first PSM is repeated until there are that many."""
    if (most := int(rows.counts.max(initial=0))) > width:
        raise InputError(f"a PSM has {most} ions, which a width of {width} cannot hold")
    if psms is not None and psms > len(rows.counts):
        rows = rows.take(np.pad(np.arange(len(rows.counts)), (0, psms - len(rows.counts))))
    mask = np.arange(width) < rows.counts[:, None]
    places = np.flatnonzero(mask)

    def laid_out(values: np.ndarray, dtype: str) -> np.ndarray:
        full = np.zeros((mask.size, *values.shape[:-1]), dtype=dtype)
        full[places] = values.T
        return full.reshape(*mask.shape, *values.shape[:-1])

    kinds = dict(zip(KINDS, rows.kinds, strict=True))
    return Ions(
        mask=mask,
        is_y=laid_out(rows.series % 2, "bool"),
        charge=laid_out(rows.series // 2 + 1, "i2"),
        size=laid_out(rows.size, "i2"),
        mz=laid_out(rows.mz, "f4"),
        left=laid_out(kinds["left"], "i2"),
        right=laid_out(kinds["right"], "i2"),
        traits=laid_out(rows.numbers[:PEPTIDE_NUMBERS], "f4"),
        binned=laid_out(rows.xcorr, "f4"),
        intensity=laid_out(rows.share, "f4"),
        error=laid_out(rows.error, "f4"),
        length=rows.length.astype(np.int32),
        precursor_charge=rows.precursor_charge.astype(np.int32),
    )
