"""What a source's own description says of whether a model was made for it."""

from collections.abc import Sequence

from msgspec import convert

from nodes.messages import SetUp
from nodes.node import Fitted
from nodes.text import some


def difference(source: SetUp | None, fitted: Fitted) -> str | None:
    """How `source` differs from every set-up that the model knows. A cap that lacks electrodes may be the same cap."""
    if not source or not (known := _known(fitted)):
        return None
    rates, channels = sorted({one.rate for one in known}), {name for one in known for name in one.channels}
    if all(abs(source.rate / rate - 1) > 0.015 for rate in rates):
        return f"it has {source.rate:g} samples a second, and not {_either([f'{rate:g}' for rate in rates])}"
    if extra := [name for name in source.channels if name not in channels]:
        return f"its cap has {some(extra, 3)}"
    if source.reference and all(one.reference not in (None, source.reference) for one in known):
        return f"its reference is {source.reference}, and not {_either(sorted({str(one.reference) for one in known}))}"
    return None


def has_known_cap(source: SetUp | None, fitted: Fitted) -> bool:
    known = _known(fitted)
    return not source or not known or any(one.channels == source.channels for one in known)


def caution(fitted: Fitted, differs: str | None) -> str | None:
    """What every prediction must add. `differs` says how the source is of another set-up, if it is."""
    site, said = fitted.values.get("site"), []
    if differs:
        made = "calibrated" if site else "trained"
        said.append(
            f"This source is not of the set-up that the model was {made} on: {differs}. See 'streamer calibrate'."
        )
    if site and site["unseen"]:
        said.append(
            f"The model is unconfirmed at this site: nothing shows that it finds {_either(site['unseen'])} here."
        )
    return " ".join(said) or None


def _known(fitted: Fitted) -> list[SetUp]:
    return convert(fitted.values.get("site", fitted.values).get("set_ups", ()), list[SetUp])


def _either(names: Sequence[str]) -> str:
    return " or ".join(names[:4])
