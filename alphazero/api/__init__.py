"""The Python interface. Import its names from `alphazero` itself."""
