"""The equations of `model.py` once more, compiled and fast. No one needs them to follow the paper.

Runs are chaotic, so the kernels give the same bits on every processor. They use only operations that
IEEE 754 defines exactly (no fused multiply-add, no library `exp` or `atan2`), and they add in an order
that the source fixes. Speed comes from working on eight pairs at once, not from loosening the arithmetic.

`leapfrog` steps forward and `reverse` sweeps backward. In each step both have `pair_lists` list the pairs,
with `cell_lists` if there is a cut-off, and `forces` sum over them. `records` holds what they pass each
other, and `boundaries` the walls that reflect. On a floor with exits, `steering` leads people along the
routes of `route_lookup`, between the walls of `floors`. `simd`, `elementary` and `compiler` are their tools.
A written law is summed by `written_laws`, over `batches` of pairs. `workload` says how long a run will take,
and `post_mortem` what went on in a step that failed.
"""
