"""The outside programs that psmbench can run, by name."""

PROGRAMS = {
    "command": "psmbench.harness.plugins.programs.command:Command",
    "comet": "psmbench.harness.plugins.programs.comet:Comet",
    "percolator-program": "psmbench.harness.plugins.programs.percolator:PercolatorProgram",
    "mokapot": "psmbench.harness.plugins.programs.mokapot:Mokapot",
    "sage": "psmbench.harness.plugins.programs.sage:Sage",
    "ristretto": "psmbench.harness.plugins.programs.ristretto:Ristretto",
}
