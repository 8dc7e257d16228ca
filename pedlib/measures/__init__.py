"""Measures of simulated and recorded crowds alike."""
