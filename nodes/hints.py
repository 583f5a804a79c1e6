"""What the user tells us about a source that does not say it itself."""

from collections.abc import Sequence

from msgspec import Struct


class Hints(Struct, frozen=True, forbid_unknown_fields=True):
    device: str | None = None  # a shipped profile's name, or the path of one
    rate: float | None = None
    channels: tuple[str, ...] | None = None  # labels, in the source's order
    unit: str | None = None  # "uV", "mV", "V", "nV", or microvolts a count as a number
    reference: str | None = None  # the electrode that the amplifier records against

    @classmethod
    def of(
        cls,
        device: str | None,
        rate: float | None,
        channels: Sequence[str] | None,
        unit: str | None,
        reference: str | None,
    ) -> "Hints":
        """From the arguments of a public function."""
        return cls(device, rate, tuple(channels or ()) or None, unit, reference)
