"""The compiled core: one step of the scheme, forward and backward.

Runs are chaotic, so the kernels give the same bits on every processor. They use only operations that
IEEE 754 defines exactly (no fused multiply-add, no library `exp` or `atan2`), and they add in an order
that the source fixes. Speed comes from working on eight pairs at once, not from loosening the arithmetic.
"""
