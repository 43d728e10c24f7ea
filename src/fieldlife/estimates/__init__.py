"""Estimates that assume no law: P(t), f(t), λ(t), Ω(t), ω(t), availability."""
