"""Monte Carlo studies, and the paper's `tables` as computed and as printed.

`replications` draws and fits the samples of one `simulation`. A `grid` runs many, and keeps each of
its `cells` so that it can be resumed.
"""
