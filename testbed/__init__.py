"""What tests and benchmarks share: simulated markets, peers, real histories and running servers."""
