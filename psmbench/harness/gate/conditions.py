"""What a count was made under: how its method trained, the premises waived for it, and the audit's verdict."""

from collections.abc import Iterator
from typing import NamedTuple

from psmbench.harness.gate.baseline import Figures


class Condition(NamedTuple):
    measure: str
    is_expected: bool
    note: str


def conditions(old: Figures | None, new: Figures, *, is_control: bool = False) -> Iterator[Condition]:
    """Those that differ from the baseline's or that a reader should know of. `old` is None for a new result."""
    if old and (change := _protocol_change(old, new)):
        yield Condition("protocol", False, change)
    elif "fallback" in new.protocols:
        yield Condition("protocol", True, "fallback: it could not be trained, so a simpler method stood in")
    if unexpected := [name for name in new.waived if not old or name not in old.waived]:
        yield Condition("premises", False, f"waived, which the baseline does not expect: {', '.join(unexpected)}")
    elif new.waived:
        yield Condition("premises", True, f"waived, as in the baseline: {', '.join(new.waived)}")
    if new.invalid:
        # A baseline of version 1 has no protocols, and could not say what it expects of the audit either.
        is_expected = old is not None and (old.invalid or (is_control and not old.protocols))
        ending = "as in the baseline" if is_expected else "which the baseline does not expect"
        yield Condition("audit verdict", is_expected, f"the claimed FDR is invalid, {ending}")


def _protocol_change(old: Figures, new: Figures) -> str:
    counted = dict(zip(old.seeds, old.ids, strict=True))
    for seed, count in zip(new.seeds, new.ids, strict=True):
        protocol = new.protocol_of(seed)
        if old.protocols:
            known = [old.protocol_of(seed)] if seed in old.seeds else sorted(set(old.protocols))
            if protocol not in known:
                return f"was {' or '.join(known)}; is {protocol} (seed {seed})"
        elif protocol == "fallback" and count != counted.get(seed, old.ids[0]):
            return f"is fallback (seed {seed}), which the baseline's counts do not show; if that is meant, use --update"
    return ""
