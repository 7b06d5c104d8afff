"""Log odds that are linear in the features, with no other assumption about them.

`family` supplies what the optimiser needs, and `ridge` chooses the penalty by leaving rows out.
`gaps` asks what those held-out scores say about the missing labels, `estimators` weighs the
answers, and `fit` is what is reported.
"""
