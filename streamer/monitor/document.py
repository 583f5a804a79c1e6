"""Summaries as one HTML file that needs nothing else. It carries the page's own scripts, which draw them."""

import base64
import hashlib
import html
import json
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec

PAGE = Path(__file__).with_name("page")
_STYLES = ("base.css", "results.css", "electrodes.css", "charts.css", "summary.css")
_IMPORT = re.compile(r'^import (\{[^}]*\}) from "\./([\w.]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=\w+ (\w+))", re.MULTILINE)
_TEMPLATE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="eeg-streamer {version}">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<main>
<noscript><p>The whole report needs JavaScript: open it in a browser.</p>{plain}</noscript>
<div id="summary"></div>
</main>
<script type="application/json" id="sheets">{data}</script>
<script type="module">{script}</script>
</body>
</html>
"""


def document(sheets: list[dict[str, Any]]) -> bytes:
    cards = [sheet["card"] for sheet in sheets]
    style = "".join((PAGE / name).read_text("utf-8") for name in _STYLES)
    script = "const modules = {};\n" + "".join(_modules("report.js", {}).values())
    title = cards[0]["subject"] if len(cards) == 1 else f"{len(cards)} recordings"
    return _TEMPLATE.format(
        version=version("eeg-streamer"),
        policy=f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}",
        title=html.escape(f"{title} · EEG report"),
        style=style,
        plain="".join(f"<p>{html.escape(_plain(card, result))}</p>" for card in cards for result in card["results"]),
        # Without a "<", no text can end the element. A file's name may hold bytes that are no UTF-8.
        data=json.dumps(_finite(msgspec.to_builtins(sheets)), separators=(",", ":")).replace("<", r"\u003c"),
        script=script,
    ).encode(errors="replace")


def _modules(name: str, found: dict[str, str]) -> dict[str, str]:
    """A module after those that it imports, each in a function: a page on disk may not load modules."""
    if name not in found:
        source = (PAGE / name).read_text("utf-8")
        for _, needed in _IMPORT.findall(source):
            _modules(needed, found)
        body = _EXPORT.sub("", _IMPORT.sub(r'const \1 = modules["\2"];', source))
        exports = ", ".join(_EXPORT.findall(source))
        found[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exports} }};\n}})();\n'
    return found


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    return json.loads(json.dumps(value), parse_constant=lambda name: None)


def _plain(card: dict[str, Any], result: dict[str, Any]) -> str:
    """For a mail program's preview, which runs no script."""
    outcome = result["label"] or f"no label ({result['status'].replace('_', ' ')})"
    parts = (
        f"{card['subject']}, {result['model'] or 'no model'}: {outcome}.",
        result["reason"],
        result["without"] and f"Scored without {', '.join(result['without'])}.",
        result["caution"],
        card.get("cut_from") and "The replay was cut short.",
        "The model was trained on this recording." if result["model"] in card.get("trained_into", ()) else None,
    )
    return " ".join(filter(None, parts))
