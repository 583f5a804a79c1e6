from typing import Annotated

from typer import Argument

from streamer.cli import options
from streamer.cli.output import print_json


def check(
    config: Annotated[str, Argument(help="A shipped graph's name, or the path of one.")],
    settings: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Validate a graph and draw it. Nodes of your own go through the conformance suite."""
    from streamer.graph.config import load_graph, parse_changes
    from streamer.graph.conformance import check_own_nodes
    from streamer.graph.drawing import draw

    graph = load_graph(config, parse_changes(settings or []))
    tested = check_own_nodes(graph)
    if as_json:
        print_json({"config": graph.name, **graph.table(), "conforming": tested})
    else:
        print(draw(graph))
        for name in tested:
            print(f"'{name}' passes the conformance suite.")
