"""The study file: its keys, and how they become the inputs of each stage."""
