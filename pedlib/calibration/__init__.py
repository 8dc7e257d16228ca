"""Fit the model to trajectories."""
