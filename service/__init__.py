"""The lastchange service and its command line."""
