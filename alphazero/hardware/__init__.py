"""Timing the stages of a run, choosing its devices, and fitting it to the cores."""
