"""Judging a fit: how sure its parameters are, whether it beats the baselines, and how its crowd looks."""
