"""State as bytes, in every format that was ever released. docs/storage.md describes them."""
