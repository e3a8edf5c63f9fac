"""Running a network quickly. Each backend is compared with the PyTorch module before use."""
