"""Normal classes, as in the paper.

`families` and `starts` supply what the optimiser needs, `estimators` the adaptive estimate, and
`fit` and `uncertainty` what is reported. `closed_form` is discriminant analysis, and `misfit`
measures how far from normal the classes are.
"""
