"""The outside programs that psmbench can run, by name."""

PROGRAMS = {
    "command": "psmbench.harness.programs.command:Command",
    "comet": "psmbench.harness.programs.comet:Comet",
    "percolator-program": "psmbench.harness.programs.rescorers:PercolatorProgram",
    "mokapot": "psmbench.harness.programs.rescorers:Mokapot",
}
