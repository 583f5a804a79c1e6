"""Recorded EEG: readers, cohorts, session records and the simulator."""
