"""The steps of fitting, which `calibrator.py` takes in order, and the paper's own Algorithm 2."""
