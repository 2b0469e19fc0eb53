"""The base of every frozen, validated configuration: search settings, methods, manifests and suites."""

from importlib import import_module
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError, model_validator

from psmbench.support.errors import InputError, unknown_name


class Settings(BaseModel):
    """Immutable options. A misspelt key is refused with the nearest valid one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if isinstance(values, dict):
            known = {field.alias or name for name, field in cls.model_fields.items()}
            for key in values:
                if key not in known:
                    raise unknown_name("key", str(key), known)
        return values

    @classmethod
    def parse(cls, values: Any, source: str = "") -> Self:
        """Validate `values`, reporting problems as one `InputError` line that starts with `source`."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            problems = "; ".join(_describe(problem) for problem in error.errors())
            raise InputError(f"{source}: {problems}" if source else problems) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return self.parse({**self.model_dump(by_alias=True, exclude_unset=True), **changes})


def _describe(problem: Any) -> str:
    where = ".".join(str(part) for part in problem["loc"])
    message = problem["msg"].removeprefix("Value error, ")
    return f"{where}: {message}" if where else str(message)


class Method(Settings):
    """A method is its frozen parameters. The first line of a subclass's docstring is its summary."""


class ReadsFiles(Method):
    """A method whose parameters name files. They are relative to `_folder`, which in a suite is the suite's."""

    _folder: Path = PrivateAttr(default_factory=Path)


def import_object(address: str) -> Any:
    """The object at `package.module:Name`. Methods are listed this way so that only those in use are imported."""
    module, name = address.split(":")
    return getattr(import_module(module), name)
