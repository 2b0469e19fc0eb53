"""A hash of the code that a stage can reach, so that an edit reruns what it may change and nothing else."""

import ast
import os
import sys
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path

from psmbench.support.hashing import digest, file_digest
from psmbench.support.version import VERSION

LIBRARIES = {  # the name that each is installed by, and the one that it is imported by
    **{name: name for name in ("jax", "jaxlib", "numpy", "optax", "pandas", "pyarrow", "scipy")},
    "scikit-learn": "sklearn",
}
_OUR_ROOT = Path(__file__).resolve().parents[3]
# A format's reader is imported by name when such a file is met, which no import statement shows.
_READERS = _OUR_ROOT / "psmbench" / "formats"


def code_hash(*modules: str) -> str:
    """Covers some modules (by name, or by the path of a `.py` file) and the numerical libraries' versions.

    Imports are followed into psmbench, into a module's own package, and to the modules beside a file. The data files
    of a psmbench subpackage count as part of it.
    """
    pending = [found for module in modules if (found := _locate(module))]
    seen, sought = dict(pending), set[tuple[Path, str]]()
    while pending:
        file, root = pending.pop()
        for base, name in _followed(file, root, file.read_bytes()) - sought:
            sought.add((base, name))
            if (found_file := _module_file(base, name)) and found_file not in seen:
                seen[found_file] = base
                pending.append((found_file, base))
    folders = {folder for folder in {file.parent for file in seen} if folder.is_relative_to(_OUR_ROOT / "psmbench")}
    data = [path for folder in folders for path in _data_files(folder)]
    return digest(sorted(map(file_digest, {*seen, *data})), library_versions())


@cache
def library_versions() -> dict[str, str]:
    versions = {"psmbench": VERSION, "python": "{}.{}.{}".format(*sys.version_info)}
    for name in sorted(LIBRARIES):
        for found in metadata.distributions(name=name):
            versions.setdefault(name, found.version)
    return versions


def _locate(module: str) -> tuple[Path, Path] | None:
    """A module's file, and the folder that its absolute imports start from."""
    if module.endswith(".py"):
        return Path(module), Path(module).parent
    roots = [_OUR_ROOT] if module.partition(".")[0] == "psmbench" else []
    if file := getattr(sys.modules.get(module), "__file__", None):
        roots.append(Path(file).parents[module.count(".") + (Path(file).stem == "__init__")])
    return next(((found, root) for root in roots if (found := _module_file(root, module))), None)


@cache
def _followed(file: Path, root: Path, source: bytes) -> frozenset[tuple[Path, str]]:
    """The names that this source imports and that count as its code, each with the folder to look for it in."""
    names = _imports(file, root, source) | _readers_beside(file)
    bases = {name: _OUR_ROOT if name.partition(".")[0] == "psmbench" else root for name in names}
    return frozenset((base, name) for name, base in bases.items() if base != root or _may_follow(name, file, root))


def _readers_beside(file: Path) -> set[str]:
    found = _READERS.rglob("*.py") if file == _READERS / "__init__.py" else ()
    return {".".join(path.relative_to(_OUR_ROOT).with_suffix("").parts) for path in found}


def _may_follow(name: str, file: Path, root: Path) -> bool:
    """Installed packages lie beside each other, but are not each other's code."""
    is_library = root == _OUR_ROOT or root.name.endswith("-packages")
    return not is_library or name.partition(".")[0] == file.relative_to(root).parts[0] or file.parent == _OUR_ROOT


def _module_file(root: Path, name: str) -> Path | None:
    stem = os.sep.join((str(root), *name.split(".")))  # noqa: PTH118 (most names are no module, and a Path is slow)
    files = (f"{stem}.py", f"{stem}{os.sep}__init__.py")
    return next((Path(file) for file in files if name and os.path.isfile(file)), None)  # noqa: PTH113


def _imports(file: Path, root: Path, source: bytes) -> frozenset[str]:
    """Every dotted name that may be a module which this source imports."""
    names = set()
    try:
        statements = list(_import_statements(ast.parse(source)))
    except (SyntaxError, ValueError):
        return frozenset()
    for node in statements:
        start: list[str] = []
        if isinstance(node, ast.ImportFrom):
            package = file.relative_to(root).parts[: -node.level] if node.level else ()
            start = [*package, *(node.module.split(".") if node.module else ())]
        for alias in node.names:
            parts = [*start, *alias.name.split(".")]
            names |= {".".join(parts[: end + 1]) for end in range(len(parts))}
    return frozenset(names - {"psmbench"})  # whose __init__ offers the whole API


def _import_statements(node: ast.AST) -> Iterator[ast.Import | ast.ImportFrom]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Import | ast.ImportFrom):
            yield child
        elif isinstance(child, ast.If) and getattr(child.test, "id", "") == "TYPE_CHECKING":
            yield from _import_statements(ast.Module(child.orelse, []))
        elif not isinstance(child, ast.expr):
            yield from _import_statements(child)


def _data_files(folder: Path) -> Iterator[Path]:
    for path in folder.iterdir():
        if path.name.startswith((".", "_")) or path.suffix == ".py":
            continue
        if path.is_file():
            yield path
        elif not (path / "__init__.py").exists():
            yield from _data_files(path)
