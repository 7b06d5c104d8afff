"""What the commands do, for the command line and the notebooks alike.

`fit` passes through these:

    analysis    runs the whole, and holds the result
    inputs      reads the files, with `data`
    classified  predicts a file's rows
    comparison  fits the rivals, and cross-validates
    answers     words what they show
    results     writes the files, with the page from `report`

Meanwhile `notes` collects warnings, and `progress` says what is running. `reproduce` is the
command of that name.
"""
