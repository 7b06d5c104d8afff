"""Maximum likelihood for many samples at once. The classifier passes one; a study, thousands.

Every array has a leading axis of B samples, and `index` names the samples being worked on. One
fit runs through these files, in order:

    sample.py       rescales the rows and sums each class
    family.py       says what a model must supply; `normal/` and `logistic/` each supply it
    missingness.py  the likelihood of the missing-label indicators, and its weak penalty
    rows.py         the one pass over the rows that adds up both parts
    products.py     sums the rows' Hessians
    likelihood.py   the function that is maximised
    newton.py       climbs it from one start, by the steps of `directions.py`
    search.py       tries further starts, and says how each ended
    labeller.py     fits the indicators alone, for the test of the mechanism
    estimators.py   the ignoring and full maxima, from which each model makes its adaptive estimate
    choice.py       the rule by which model="auto" picks a model
    fit.py          what the classifier keeps

`single.py` takes one sample along that path, and `rules.py` takes a study's many. `threads.py`
limits the threads of linear algebra.
"""
