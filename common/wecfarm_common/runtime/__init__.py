"""The process that a solver runs in: its logs, threads, workers and memory."""
