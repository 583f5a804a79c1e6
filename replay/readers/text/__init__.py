"""Recordings as tables of text."""
