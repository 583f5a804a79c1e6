"""Graphs: reading, checking and running them inside one process."""
