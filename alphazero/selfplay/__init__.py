"""The self-play worker and the pool that runs it."""
