"""What the operating system provides: files, processes, cores, the console and the kernel cache."""
