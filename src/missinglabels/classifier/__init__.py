"""The scikit-learn face of `fitting`, which is in `estimator`.

Input is checked by `labels`, `features` and `frames`, and `selection` settles the columns and the
model. Results come back through `attributes`, `summary` and `notices`.
"""
