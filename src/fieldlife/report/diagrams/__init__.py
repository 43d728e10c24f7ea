"""Block diagrams and fault trees, laid out and drawn as SVG."""
