"""The protein methods that come with psmbench, by name."""

PROTEIN_METHODS = {
    "picked": "psmbench.proteins.picked:PickedGroups",
}
