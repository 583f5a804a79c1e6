"""What the acquiring and the scoring processes share: how one starts, shows that it is well, and runs nodes."""
