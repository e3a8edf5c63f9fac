"""One inference process for each GPU, which every worker on its machine feeds.

A GPU context takes hundreds of megabytes, and a GPU is fast only on large batches. So workers open
no context. Each writes its positions to shared memory (`client.py`), and the inference process
(`server.py`) joins them into batches (`batching.py`).

The first worker that misses the process starts it, so the same code serves a laptop, each node of a
cluster, and the replacement of a process that has died.
"""
