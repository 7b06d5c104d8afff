"""Log odds that are linear in the features, with no other assumption about them.

`family` supplies what the optimiser needs, and `held_out` scores each row as if it were left out.
`ridge` chooses the penalty by those scores, `gaps` asks what they say about the missing labels,
`estimators` weighs the answers, and `fit` is what is reported.
"""
