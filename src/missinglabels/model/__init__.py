"""What is assumed of a population, with no data in sight.

`classes` has normal classes and the error rates of rules, and `mechanisms` the ways in which labels
go missing. Both rest on the polynomials in `scores`. `entropy` and `complete` are two formulas.
"""
