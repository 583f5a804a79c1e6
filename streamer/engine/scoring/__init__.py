"""A scoring process: it runs the nodes after the source, for the sessions that it is given."""
