"""A run on disk: its folder, state and replay files, and their recovery and retention."""
