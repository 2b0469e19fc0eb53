"""The feature generators that come with psmbench, by name."""

GENERATORS = {"ms2pip": "psmbench.harness.plugins.generators.ms2pip:Ms2pip"}
