"""Methods by name: built in, from a user's file or module, or from an installed package's entry point."""

import hashlib
import sys
import traceback
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from psmbench.support.errors import InputError, Unavailable, unknown_name
from psmbench.support.settings import Method, ReadsFiles, import_object

if TYPE_CHECKING:
    from psmbench.proteins.base import ProteinMethod
    from psmbench.rankers.core.base import Ranker

Params = Mapping[str, Any] | None

_plugin_folders: set[str] = set()  # those that were put on `sys.path` for a plug-in's file


@dataclass(frozen=True)
class Kind:
    """One kind of method. Its parts are addresses, so that looking up one kind imports no other."""

    noun: str
    group: str  # of entry points
    builtin: str  # a dict of addresses by name
    base: str
    wrap: str | None = None  # makes a subclass of `base` from a function or an estimator

    def names(self) -> dict[str, str]:
        """The address of every built-in and installed method. A package cannot take a built-in name."""
        from importlib.metadata import entry_points

        installed = {point.name: f"{point.module}:{point.attr}" for point in entry_points(group=self.group)}
        builtin = import_object(self.builtin)
        return {**builtin, **{name: installed[name] for name in sorted(installed) if name not in builtin}}

    def address(self, name: str, relative_to: Path | None = None) -> str:
        """`package.module:Name`, or `/absolute/file.py:Name`."""
        place, colon, attribute = name.rpartition(":")
        if name.endswith(".py"):
            raise InputError(f"say which function or class of the file is the {self.noun}: {name}:Name")
        if colon and place.endswith(".py"):
            return f"{((relative_to or Path()) / place).absolute()}:{attribute}"
        if colon:
            return name
        if address := import_object(self.builtin).get(name) or self.names().get(name):
            return str(address)
        raise unknown_name(self.noun, name, self.names())

    def resolve(self, name: Any, params: Params = None, relative_to: Path | None = None) -> Any:
        """The method that a name, an address, a class, a function or an instance stands for, with `params` set."""
        found = load_object(self.address(name, relative_to)) if isinstance(name, str) else name
        source = f"{self.noun} '{name if isinstance(name, str) else getattr(name, '__name__', type(name).__name__)}'"
        base = import_object(self.base)
        if isinstance(found, base):
            return found.replace(**params) if params else found
        if not (isinstance(found, type) and issubclass(found, base)):
            if not self.wrap or issubclass(found if isinstance(found, type) else type(found), Method):
                raise InputError(f"{source} is not a subclass of {base.__name__}")
            found = import_object(self.wrap)(found, source)
        method = found.parse(dict(params or {}), source)
        if isinstance(method, ReadsFiles):
            method._folder = relative_to or Path()
        return method


RANKER = Kind(
    "ranker",
    "psmbench.rankers",
    "psmbench.rankers.builtin:RANKERS",
    "psmbench.rankers.core.base:Ranker",
    "psmbench.harness.plugins.rankers:ranker_class",
)
PROTEIN_METHOD = Kind(
    "protein method",
    "psmbench.protein_methods",
    "psmbench.proteins.builtin:PROTEIN_METHODS",
    "psmbench.proteins.base:ProteinMethod",
    "psmbench.harness.plugins.functions:protein_method_class",
)
SEARCH_SCORE = Kind(
    "search score",
    "psmbench.search_scores",
    "psmbench.search.scores.builtin:SEARCH_SCORES",
    "psmbench.search.scores.base:SearchScore",
    "psmbench.harness.plugins.functions:search_score_class",
)
GENERATOR = Kind(
    "feature generator",
    "psmbench.generators",
    "psmbench.harness.plugins.generators.builtin:GENERATORS",
    "psmbench.harness.plugins.generators.base:FeatureGenerator",
    "psmbench.harness.plugins.generators.base:generator_class",
)
STUDY = Kind(
    "study",
    "psmbench.studies",
    "psmbench.harness.plugins.studies.builtin:STUDIES",
    "psmbench.harness.plugins.studies.base:Study",
)
MEASURE = Kind(
    "measure",
    "psmbench.measures",
    "psmbench.harness.plugins.measures:MEASURES",
    "psmbench.harness.plugins.measures:OwnMeasure",
    "psmbench.harness.plugins.measures:measure_class",
)
PROGRAM = Kind(
    "program",
    "psmbench.programs",
    "psmbench.harness.plugins.programs.builtin:PROGRAMS",
    "psmbench.harness.plugins.programs.base:Program",
)


@dataclass(frozen=True, eq=False)
class MethodSpec:
    """All that another process needs to make the same method."""

    kind: Kind
    address: str
    params: Mapping[str, Any]
    folder: Path  # the suite's, which paths in `params` are relative to
    source: str | None = field(init=False)  # a hash of the user's file, if that is where the method is

    def __post_init__(self) -> None:
        object.__setattr__(self, "source", self._source_now())

    @property
    def plugin(self) -> str | None:
        """Its file or module, unless it is psmbench's own."""
        place = self.address.rpartition(":")[0]
        return None if place.startswith("psmbench.") else place

    def _source_now(self) -> str | None:
        path = Path(self.address.rpartition(":")[0])
        return hashlib.sha256(path.read_bytes()).hexdigest() if path.suffix == ".py" and path.is_file() else None

    def load(self) -> Any:
        if self._source_now() != self.source:  # its result would be cached as the earlier code's
            raise InputError(f"{self.address.rpartition(':')[0]} has changed since the run began, or cannot be seen")
        return self.kind.resolve(self.address, self.params, self.folder)


def resolve_ranker(name: Any, params: Params = None, *, relative_to: Path | None = None) -> "Ranker":
    return RANKER.resolve(name, params, relative_to)


def resolve_protein_method(name: Any, params: Params = None, *, relative_to: Path | None = None) -> "ProteinMethod":
    return PROTEIN_METHOD.resolve(name, params, relative_to)


def resolve_search_score(name: Any, params: Params = None, *, relative_to: Path | None = None) -> Any:
    return SEARCH_SCORE.resolve(name, params, relative_to)


def summary_of(method: Method) -> str:
    """The first line of a method's docstring."""
    return (type(method).__doc__ or "").strip().partition("\n")[0]


def load_object(address: str) -> Any:
    """The object at an address. Whatever goes wrong in the user's code becomes one line that says where."""
    place, _, attribute = address.rpartition(":")
    try:
        found: Any = _import_file(Path(place)) if place.endswith(".py") else import_module(place)
    except (InputError, Unavailable):
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {place}: {describe_error(error)}") from error
    for part in attribute.split("."):
        if not hasattr(found, part):
            names = [name for name in vars(found) if not name.startswith("_")]
            raise InputError(f"{place}: {unknown_name('function or class', part, names)}")
        found = getattr(found, part)
    return found


def describe_error(error: BaseException) -> str:
    """One line: the exception, and the innermost place in code that is neither a library's nor, if possible, ours."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(("<", sys.base_prefix + "/lib")) and "-packages" not in frame.filename
    ]
    package = str(Path(__file__).parents[2])
    frames = [frame for frame in frames if not frame.filename.startswith(package)] or frames
    known = frames and frames[-1].filename != __file__
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if known else ""
    message = " ".join(str(error).split())[:500]
    return f"{type(error).__name__}{': ' if message else ''}{message}{place}"


def search_path(plugins: Iterable[str] = ()) -> tuple[str, ...]:
    """`sys.path` for a process that runs these plug-ins. The modules beside them come before those beside others."""
    own = {str(Path(place).parent) for place in plugins if place.endswith(".py")}
    entries = sorted(sys.path, key=lambda entry: entry in _plugin_folders - own)
    return tuple(str(Path(entry).absolute()) for entry in entries)


def _import_file(path: Path) -> ModuleType:
    """Run a file once for each content that it has had. It can import the modules beside it."""
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    source = path.read_bytes()
    name = "psmbench_plugin_" + hashlib.sha256(bytes(path) + source).hexdigest()[:16]
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
            _plugin_folders.add(str(path.parent))
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(
                compile(source, path, "exec"), vars(module)
            )  # not the importer, whose bytecode cache misses quick edits
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
