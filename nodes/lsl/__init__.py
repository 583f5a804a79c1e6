"""Lab Streaming Layer, in and out."""

NODES = {"inlet": "nodes.lsl.inlet:Inlet", "outlet": "nodes.lsl.outlet:Outlet"}
