"""How well the default model alerts: on drills, on noise, and on labelled real series.

Every part scores a `Finder`, which is any function from values, times and settings to events.
"""
