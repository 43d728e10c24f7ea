"""Life laws, their fitting, bounds, tests and choice."""
