"""What the commands do, for the command line and the notebooks alike.

`fit` is `analysis`: it reads through `inputs`, fits, predicts through `classified`, sets the fit
beside its rivals in `comparison`, and words the result in `answers`. `results` writes the files,
with the page from `report`. `notes` and `progress` keep the user told. `reproduce` is by itself.
"""
