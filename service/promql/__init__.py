"""Polling a Prometheus-compatible server for the `[[queries]]` of the config file."""
