"""One measure a file. Each defines one subclass of `Measure`, which is found without being listed anywhere."""

import pkgutil


def names() -> list[str]:
    """Of the measures, without importing any."""
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def modules() -> list[str]:
    return [f"{__name__}.{name}" for name in names()]
