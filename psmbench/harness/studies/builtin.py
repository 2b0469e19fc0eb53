"""The studies that come with psmbench, by name."""

STUDIES: dict[str, str] = {
    "denovo": "psmbench.harness.studies.sequencing:DenovoAccuracy",
    "tags": "psmbench.harness.studies.sequencing:TagFiltration",
    "six-frame": "psmbench.harness.studies.six_frame:SixFrameSearch",
}
