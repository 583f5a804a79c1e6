"""An evaluation for people: in the terminal, as a CSV, and as one HTML page."""
