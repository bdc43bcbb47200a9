"""Speed, memory and accuracy, beside the peer libraries. Run `python -m benchmarks --help`."""
