"""The compiled part. Start at `recurrence`; `pruning` keeps it quick and `changes` makes the events."""
