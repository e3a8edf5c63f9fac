"""Tasks, and the local and Ray pools that run them."""
