"""Applying writes to streams and committing them: once each, in order, sharing round trips."""
