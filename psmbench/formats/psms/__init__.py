"""PSMs: each reader gives one file's, and `reading` makes one table of them."""

from psmbench.formats.psms.labels import require_decoys
from psmbench.formats.psms.reading import read_psms
from psmbench.formats.psms.writing import check_psm_output, write_psms

__all__ = ["check_psm_output", "read_psms", "require_decoys", "write_psms"]
