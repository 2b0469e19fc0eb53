import os
import subprocess
import sys

COMPILES = """
import jax
from psmbench.support.compute import use_compilation_cache

use_compilation_cache()
hits = []
jax.monitoring.register_event_listener(lambda event, **_: hits.append(event.endswith("cache_hits")))
print(jax.jit(lambda x: 3 * x + 1)(2), sum(hits))
"""


def test_an_entry_that_was_cut_short_is_written_again(tmp_path):
    def compiled():
        environment = os.environ | {"PSMBENCH_KERNEL_CACHE": str(tmp_path)}
        ended = subprocess.run([sys.executable, "-c", COMPILES], env=environment, capture_output=True, text=True)
        assert "Error reading" not in ended.stderr
        return ended.stdout.strip()

    assert compiled() == "7 0"
    (entry,) = tmp_path.iterdir()
    entry.write_bytes(entry.read_bytes()[:100])
    assert [compiled(), compiled()] == ["7 0", "7 1"]
