"""The `fieldlife` command. It parses and prints; heavy modules load only once a command runs."""
