"""A graph as text."""

from collections.abc import Iterator

import msgspec

from streamer.graph.graph import Graph, Step


def draw(graph: Graph) -> str:
    title = f"{graph.name}: {graph.description}" if graph.description else graph.name
    return "\n".join((title, "", *_lines(graph, graph.source, "")))


def _lines(graph: Graph, step: Step, indent: str) -> Iterator[str]:
    """The main path runs straight down, and what else a node feeds branches off to the right."""
    settings = msgspec.to_builtins(step.settings)
    shown = " ".join(
        f"{key}={msgspec.json.encode(value).decode()}" for key, value in settings.items() if value not in (None, ())
    )
    kind = "" if step.type_name == step.name else f" ({step.type_name})"
    yield f"{indent}{step.name}{kind} [{step.process}]  {shown}".rstrip()
    fed = [(other, link.port) for other in graph.steps.values() for link in other.inputs if link.node == step.name]
    fed.sort(key=lambda pair: bool(pair[0].cls.emits))
    for position, (other, port) in enumerate(fed, start=1):
        carried = step.cls.emits[port].__name__
        if not other.cls.emits and not other.cls.Settings.__struct_fields__:
            yield f"{indent}  +-- {carried} --> {other.name}"
        elif position < len(fed):
            yield f"{indent}  +-- {carried}"
            yield from _lines(graph, other, indent + "  |   ")
        else:
            yield f"{indent}  | {carried}"
            yield from _lines(graph, other, indent)
