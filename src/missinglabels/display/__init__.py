"""Plots of a fit (`diagnostics`) and of the paper (`paper`), their `style`, and fits in `words`."""
