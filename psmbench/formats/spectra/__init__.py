"""Spectra: `reading` names, numbers and tidies them alike for every format, and each format has a file."""

from psmbench.formats.spectra.mgf import write_mgf
from psmbench.formats.spectra.reading import iter_spectra, read_annotations, read_spectra, spectrum_files

__all__ = ["iter_spectra", "read_annotations", "read_spectra", "spectrum_files", "write_mgf"]
