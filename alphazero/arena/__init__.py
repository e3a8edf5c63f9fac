"""Matches, openings, sequential tests, ratings and tournaments."""
