"""The only part of the service that knows Redis. docs/storage.md describes what it stores."""
