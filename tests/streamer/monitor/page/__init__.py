"""A package, so that these tests share one browser and close it after them: its event loop would upset others."""
