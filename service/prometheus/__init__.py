"""Prometheus remote write 1.0: from its messages to streams."""
