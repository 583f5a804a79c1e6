"""What BIDS keeps beside a recording."""
