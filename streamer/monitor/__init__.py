"""The live page. Its server is a process of its own, and to the engine just one more subscriber."""

HOST, PORT = "127.0.0.1", 5561
