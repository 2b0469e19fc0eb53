"""The studies that come with psmbench, by name."""

STUDIES: dict[str, str] = {
    "denovo": "psmbench.harness.plugins.studies.sequencing:DenovoAccuracy",
    "tags": "psmbench.harness.plugins.studies.sequencing:TagFiltration",
    "six-frame": "psmbench.harness.plugins.studies.six_frame:SixFrameSearch",
}
