"""From the shards' event logs to subscribers."""
