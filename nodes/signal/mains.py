"""Where mains hum and its harmonics show in a sampled signal."""

MAINS = (50, 60)  # Hz


def alias(hertz: float, rate: float) -> float:
    """The frequency that `hertz` appears as, when it is sampled at `rate`."""
    return abs(hertz - rate * round(hertz / rate))
