"""The reliability of structures built from elements."""
