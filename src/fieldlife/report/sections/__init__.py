"""One module per report section. A section arranges results and computes nothing."""
