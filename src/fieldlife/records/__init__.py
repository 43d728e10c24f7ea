"""Files and databases become lives, event histories and an account of every row."""
