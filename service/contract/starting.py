"""How the server refuses to start."""


class StartError(OSError):
    """Why the server cannot start, in one line."""
