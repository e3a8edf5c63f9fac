"""Searchers that need no network: fixed opponents to measure one against."""
