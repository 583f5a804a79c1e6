"""Training, validation and auditing on cohorts."""
