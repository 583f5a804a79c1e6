"""A clinic's day: a real engine, look-alike simulated amplifiers, and seeded random events that overlap."""
