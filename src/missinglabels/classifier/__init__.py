"""The scikit-learn face of `fitting`.

estimator   `MissingLabelClassifier`: its arguments and methods, which call on the rest
labels      finds the classes in y, and which labels are missing
features    checks X (after `frames`, for Polars), and finds its redundant columns
selection   settles the model and the columns, and fits them
attributes  gives the fit's public attributes, in the features' units
summary     makes the table of estimates, perhaps from the refits of `bootstrap`
notices     words the warnings and the longer errors
"""
