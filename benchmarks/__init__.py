"""Run each with `python -m benchmarks.NAME`. docs/benchmarks.md holds the figures and their method."""
