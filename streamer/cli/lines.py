"""The prediction stream's messages in words."""

from typing import Any

import msgspec

from nodes.text import printable


def one_line(value: Any) -> str:
    return printable(str(value)).replace("\n", " ")


def _chance(probability: float) -> str:
    """No model is certain, so rounding never says that one is."""
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"


def odds(prediction: dict[str, Any]) -> str:
    # Beside any other status, a probability would read as a label.
    shown = prediction.get("probabilities") if prediction["status"] in ("ok", "uncertain") else None
    return one_line("  ".join(f"{name} {_chance(p)}" for name, p in (shown or {}).items()))


def outcome(prediction: dict[str, Any]) -> str:
    without = prediction["label"] and prediction.get("without")
    label = prediction["label"] or f"({prediction['status'].replace('_', ' ')})"
    return one_line(f"{label} without {', '.join(without)}" if without else label)


def remarks(prediction: dict[str, Any]) -> str:
    without = prediction.get("without")
    mend = f"Mend or add the electrode{'s' * (len(without) > 1)} {', '.join(without)}." if without else None
    return one_line(" ".join(filter(None, (prediction.get("caution"), prediction.get("reason"), mend))))


def prediction_line(prediction: dict[str, Any]) -> str:
    parts = (
        f"{one_line(prediction['subject'])}  {prediction['t']:6.1f} s",
        one_line(prediction["model"]),
        ("FINAL " if prediction["final"] else "") + outcome(prediction),
        odds(prediction),
        f"{prediction['clean_seconds']:.0f} s clean",
        remarks(prediction),
    )
    return "  ".join(filter(None, parts))


def progress_line(progress: dict[str, Any], electrodes: bool = True) -> str:
    faults = [f"{name} {state}" for name, state in progress["channels"].items() if state != "good"]
    changes, last = progress["changes"], progress["last_change"]
    good = f"{len(progress['channels']) - len(faults)} of {len(progress['channels'])} electrodes good"
    parts = (
        f"{one_line(progress['subject'])}  {progress['t']:6.1f} s",
        ("FINAL " if progress["final"] else "") + f"{progress['clean_seconds']:.0f} s clean",
        f"{changes} change point{'s' * (changes != 1)}" + ("" if last is None else f", last at {last:.0f} s"),
        one_line(", ".join([good, *faults[:8]])) if electrodes and progress["channels"] else "",
        one_line(progress["reason"] or ""),
    )
    return "  ".join(filter(None, parts))


def line(topic: str, message: dict[str, Any]) -> str:
    if topic == "prediction":
        return prediction_line(message)
    if topic == "progress" and message.keys() >= {"changes", "last_change", "channels"}:  # or it is a user's own
        return progress_line(message)
    return f"{topic}: {msgspec.json.encode(message).decode()}"
