"""The service beside its peers. `python -m benchmarks.service` says how to run it."""
