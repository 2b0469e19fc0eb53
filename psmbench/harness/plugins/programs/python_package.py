"""Outside programs that are Python packages, which may live in environments of their own."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from psmbench.harness.plugins.programs.base import Call, Outside, stated_version
from psmbench.support.compute import thread_count
from psmbench.support.errors import Unavailable
from psmbench.support.hashing import file_digest

_DRIVERS = Path(__file__).with_name("drivers")
# Both run in the package's Python, and import nothing of the package, which would take seconds.
_FIND = """
import sys
from importlib import metadata

print("found", metadata.version(sys.argv[1]))
"""
_DESCRIBE = """
import hashlib, pathlib, sys
from importlib import metadata, util

state = hashlib.sha256(repr(sorted(f"{found.name} {found.version}" for found in metadata.distributions())).encode())
for file in sorted(pathlib.Path(util.find_spec(sys.argv[2]).origin).parent.rglob("*.py")):
    state.update(file.read_bytes())
state.update(" ".join(sys.argv[3:]).encode())
print(f"found {metadata.version(sys.argv[1])} (environment {state.hexdigest()[:12]})")
"""


def package_version(python: str, package: str, module: str, *further: str) -> str | None:
    """With a hash of its source, of the versions of all that is installed beside it, and of any `further` text."""
    return stated_version(r"(?m)^found (.+)$", python, "-c", _DESCRIBE, package, module, *further)


class PythonPackage(Outside):
    """Run by a script in `drivers`. `executable` is the Python that has the package: by default psmbench's own."""

    package: ClassVar[str]  # as pip knows it
    module: ClassVar[str]
    usual_names: ClassVar[tuple[str, ...]] = (sys.executable,)

    def locate(self, folder: Path) -> str:
        python = super().locate(folder)
        if not stated_version(r"(?m)^found (.+)$", python, "-c", _FIND, self.package):
            raise Unavailable(
                f"{self.package} is not installed for {python}; install it, or name a Python that has it in "
                f"{self.variable} or the parameter `executable`"
            )
        return python

    def version(self, executable: str) -> str | None:
        return package_version(executable, self.package, self.module, file_digest(self._driver))

    def shown_name(self, executable: str) -> str:
        return self.package

    def drive(self, call: Call, options: Mapping[str, Any]) -> None:
        """Run its script in the call's folder, where `options.json` then holds these and `threads`."""
        (call.work / "options.json").write_text(json.dumps({**options, "threads": thread_count()}))
        call.run(self._driver)

    @property
    def _driver(self) -> Path:
        return _DRIVERS / f"run_{self.module}.py"
