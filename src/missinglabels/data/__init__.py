"""Users' files, and the real data sets (`datasets`).

A file passes through `formats` (with `text` and `workbooks`), which give rows; `tables` and
`margins`, which find the table among them; and `labels`, `columns` and `features`, which make it
ready to fit. `flags` points out what is fitted but looks wrong.
"""
