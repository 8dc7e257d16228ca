"""Fit the model to recordings. `algorithm2` is the paper's method, and `calibrate` ours: start there."""
