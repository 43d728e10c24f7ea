"""A regular package, so that it wins over the top-level `tests` package that a peer library installs."""
