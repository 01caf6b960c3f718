"""What the parts of one worker share: threads, metrics and a quiet log."""
