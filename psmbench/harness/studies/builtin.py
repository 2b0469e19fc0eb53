"""The studies that come with psmbench, by name."""

STUDIES: dict[str, str] = {}
