"""Any program, from a template of its arguments."""

import os
import re
import sys
from pathlib import Path
from typing import Self

import pandas as pd
from pydantic import Field, model_validator

from psmbench.formats.psms import read_psms
from psmbench.harness.plugins.programs.base import Call, Program
from psmbench.search.settings import SearchSettings
from psmbench.support.compute import thread_count
from psmbench.support.errors import InputError, unknown_name
from psmbench.tables.psms import PsmTable

_FIELDS = ("pin", "spectra", "fasta", "output", "seed", "threads", "python")
_FIELD = re.compile(r"\{\{(\w+)\}\}|\{(\w+)\}")  # doubled braces stand for themselves


class Command(Program):
    """An outside program, run from a template of its arguments."""

    command: tuple[str, ...] = Field(min_length=1)
    output: str = Field("output.tsv", pattern=r"^[\w*][\w.*-]*$")  # what it writes in its working folder; may hold *

    @model_validator(mode="after")
    def _reads_one_thing(self) -> Self:
        for name in self._fields - set(_FIELDS):
            raise unknown_name("placeholder", name, _FIELDS)
        if ("pin" in self._fields) == self.searches or ("fasta" in self._fields and not self.searches):
            raise InputError("the command must hold either {pin}, or {spectra} with or without {fasta}")
        return self

    @property
    def _fields(self) -> set[str]:
        return {found[2] for argument in self.command for found in _FIELD.finditer(argument) if found[2]}

    @property
    def searches(self) -> bool:
        return "spectra" in self._fields

    @property
    def uses_seed(self) -> bool:
        return "seed" in self._fields

    def executable_names(self) -> tuple[str, ...]:
        return (self.executable or self.command[0].replace("{python}", sys.executable),)

    def rescore(self, call: Call) -> pd.Series:
        return self.read_scores(self._run(call))

    def search(self, call: Call, settings: SearchSettings, *, has_decoys: bool) -> PsmTable:
        return read_psms(self._run(call))

    def _run(self, call: Call) -> list[Path]:
        given = (call.pin, call.spectra, call.fasta, call.work / self.output, call.seed, thread_count(), sys.executable)
        values = dict(zip(_FIELDS, map(str, given), strict=True))

        def filled(argument: str) -> str:
            if os.path.isfile(call.suite_folder / argument):  # noqa: PTH113 (Path.is_file raises on a long argument)
                return str(call.suite_folder / argument)
            return _FIELD.sub(lambda found: values[found[2]] if found[2] else f"{{{found[1]}}}", argument)

        call.run(*map(filled, self.command[1:]))
        return call.output(self.output)
