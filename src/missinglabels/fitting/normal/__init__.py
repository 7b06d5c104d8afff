"""Normal classes, as in the paper.

family.py       what the optimiser needs, as far as the two kinds of covariance share it
common.py       a common covariance, and the paper's two classes in scalars
separate.py     a covariance for each class
starts.py       starting values
estimators.py   the adaptive estimate
fit.py          what is reported, with the variances from `uncertainty.py`
closed_form.py  discriminant analysis of the labelled rows
misfit.py       how far from normal the classes are
"""
