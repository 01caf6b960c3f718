"""Incidents: the changes, of one stream or many, that belong to one happening.

`grouping` holds the logic, free of I/O. `keeper` runs it in the service, and `replay` on a file.
"""
