"""Memory that has been freed, but that the allocators keep for themselves."""

import ctypes
import sys
from contextlib import suppress

import pyarrow as pa


def release_freed_memory() -> None:
    """Arrow and glibc each keep what they free, and neither can use the other's, so a process would hold both peaks."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)
