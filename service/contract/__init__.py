"""What every part of the service agrees on with its users: names, settings, limits and errors."""
