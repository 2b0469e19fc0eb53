"""Run a command and print its peak memory in bytes: CAP_BYTES COMMAND...

A child's peak starts at its parent's size, so this small process stands between pytest and what is measured.
"""

import resource
import subprocess
import sys

if cap := int(sys.argv[1]):
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
status = subprocess.run(sys.argv[2:], stdout=subprocess.DEVNULL, check=False).returncode
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(status)
