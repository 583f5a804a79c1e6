"""The process that the user starts. It owns the sessions and the public sockets, and keeps the workers running."""
