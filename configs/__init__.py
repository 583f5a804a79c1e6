"""Shipped graphs and device profiles, found by name."""

from pathlib import Path

FOLDER = Path(__file__).parent
