"""The inside of the exact engine: from blocks to gates, modules and decision diagrams."""
