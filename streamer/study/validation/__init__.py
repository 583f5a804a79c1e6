"""Measures methods on subjects that they never saw. `evaluation.evaluate` ties the parts together."""
