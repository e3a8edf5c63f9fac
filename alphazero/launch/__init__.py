"""Composing a run's settings with Hydra, sweeps, and starting a run."""
