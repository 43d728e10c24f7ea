"""The stages in order, from a study to its results and reports."""
