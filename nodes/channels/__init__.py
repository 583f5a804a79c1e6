"""What a source's channels are: electrodes, kinds and units, for streams and files alike."""
