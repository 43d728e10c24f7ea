"""The output folder: what is written, and how it is replaced as a whole."""
