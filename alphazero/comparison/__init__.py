"""Comparing training settings: several seeds of each variant, rated on one scale."""
