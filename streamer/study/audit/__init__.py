"""Duplicates, imbalance, bad channels and confounds in a cohort."""

from streamer.study.audit.findings import Audit, audit

__all__ = ["Audit", "audit"]
