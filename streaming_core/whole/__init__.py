"""Whole series: the engine without events, and `auto` with all the data in view."""
