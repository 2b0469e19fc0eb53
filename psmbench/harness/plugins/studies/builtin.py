"""The studies that come with psmbench, by name."""

STUDIES: dict[str, str] = {
    "accepted": "psmbench.harness.plugins.studies.accepted_list:AcceptedPeptides",
    "denovo": "psmbench.harness.plugins.studies.sequencing:DenovoAccuracy",
    "tags": "psmbench.harness.plugins.studies.sequencing:TagFiltration",
    "six-frame": "psmbench.harness.plugins.studies.six_frame:SixFrameSearch",
}
