"""XDF, as LabRecorder writes it."""
