"""The git commit that a suite is run at."""

import os
import subprocess
from collections.abc import Iterable
from pathlib import Path

from psmbench.harness.results.records import Commit

# A git hook sets these for its own repository.
_LOCATING = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE")


def commit_of(suite_folder: Path, used: Iterable[Path], results: Path) -> Commit | None:
    """None outside a repository. It is dirty if a tracked file has changed, or one of the `used` is not yet tracked."""
    top = _git(suite_folder, "rev-parse", "--show-toplevel")
    head = top and _git(suite_folder, "log", "-1", "--no-show-signature", "--format=%H %s")
    is_installed = "_shipped" in suite_folder.parts  # in an environment that may lie within another project
    if not (top and head) or is_installed:
        return None
    root = Path(top).resolve()

    def inside(paths: Iterable[Path]) -> set[str]:
        resolved = (path.resolve() for path in paths)
        return {path.relative_to(root).as_posix() for path in resolved if root in path.parents}

    changed = _git(
        root, "status", "--porcelain", "-uno", "--", ".", *(f":(exclude,literal){own}" for own in inside([results]))
    )
    untracked = (_git(root, "ls-files", "-z", "--others", "--exclude-standard") or "").split("\0")
    sha, _, subject = head.partition(" ")
    return Commit(sha=sha, subject=subject, dirty=changed != "" or not inside(used).isdisjoint(untracked))


def _git(folder: Path, *arguments: str) -> str | None:
    environment = {name: value for name, value in os.environ.items() if name not in _LOCATING}
    command = ["git", "--no-optional-locks", "-c", "core.fsmonitor=false", *arguments]
    try:
        ended = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True, timeout=60)
    except (OSError, subprocess.SubprocessError):
        return None
    return ended.stdout.decode(errors="replace").rstrip("\n")
