"""The formats that mne reads for us: one adapter, and for each vendor what mne overlooks."""
