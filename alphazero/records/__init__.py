"""Game records and openings, read and written."""
