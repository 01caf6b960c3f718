"""Results in plain words, for people."""
