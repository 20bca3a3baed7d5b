"""Plain float64 versions of the main receivers: the oracles of the tests and the baselines of the benchmarks."""
