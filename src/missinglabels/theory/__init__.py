"""Large-sample theory. Nothing here sees data.

`information` is Theorem 1, integrated by `quadrature`. With the error rate's `curvature`, it gives
`efficiency`, which is Theorem 2.
"""
