from typing import Annotated, Any

from typer import Argument

from streamer.cli import options


def streams(
    names: Annotated[list[str] | None, Argument(metavar="[NAME]...", help="Only these streams.")] = None,
    device: options.Device = None,
    rate: options.Rate = None,
    channels: options.Channels = None,
    unit: options.Unit = None,
    reference: options.Reference = None,
    as_json: options.Json = False,
) -> None:
    """List the LSL streams on the network, and say how each would be read."""
    from nodes.lsl.listing import list_streams
    from nodes.text import printable
    from streamer.cli.output import print_json

    entries = list_streams(options.hints(device, rate, channels, unit, reference), names or ())
    if as_json:
        print_json({"streams": entries})
    elif entries:
        print("\n\n".join("\n".join(map(printable, _lines(entry))) for entry in entries))
    else:
        which = " of that name" if names else ""
        print(f"No LSL stream{which} is visible. Start the amplifier's LSL output, and check the firewall.")


def _lines(entry: dict[str, Any]) -> list[str]:
    rows = [] if entry["address"] == entry["name"] else [("choose", f'--stream "{entry["address"]}"')]
    if channels := entry["channels"]:
        names = [channel["name"] or f"#{number}" for number, channel in enumerate(channels, 1)]
        eeg = {name: channel for name, channel in zip(names, channels, strict=True) if channel["kind"] == "eeg"}
        others = [f"{name} ({c['kind']})" for name, c in zip(names, channels, strict=True) if c["kind"] != "eeg"]
        measured = f"{entry['measured_rate']:.1f} Hz measured" if entry["measured_rate"] else "not measured"
        rows += [
            ("profile", entry["profile"]),
            ("rate", f"{entry['rate']:g} Hz nominal, {measured}"),
            ("unit", ", ".join(dict.fromkeys(_unit(channel["uv_per_unit"]) for channel in eeg.values()))),
            ("EEG", f"{len(eeg)} channels: {(', ' if ' ' in ''.join(eeg) else ' ').join(eeg)}"),
            ("other", ", ".join(others)),
            ("contact", ", ".join(f"{n} {c['state']}" for n, c in eeg.items() if c["state"] not in (None, "good"))),
        ]
    elif not entry["missing"]:
        rows.append(("text", "Record its events with 'streamer run --markers'."))
    rows += [("missing", sentence) for sentence in entry["missing"]]
    title = f"{entry['name']}  ({entry['type'] or 'no type'}, on {entry['host']})"
    return [title, *(f"  {key:9}{text}" for key, text in rows if text)]


def _unit(scale: float | None) -> str:
    named = {None: "unknown", 1e-3: "nV", 1: "µV", 1e3: "mV", 1e6: "V"}
    return named.get(scale) or f"{scale:g} µV a count"
