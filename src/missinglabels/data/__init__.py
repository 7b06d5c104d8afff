"""Users' files, and the real data sets (`datasets`).

A file passes through these in turn:

    formats     tells its format, and has `text` or `workbooks` make `rows` of it
    layouts     finds the delimiter or sheet, and the header
    tables      gathers the rows below the header into a `Table`
    margins     sets aside units, totals and remarks
    labels      reads the classes, and which labels are missing
    numbers     reads each column as numbers, as far as it can
    columns     chooses what to fit, by the signs in `flags`
    features    makes the matrix, and fills its gaps

`writing` turns a table back into CSV. All of them share `cells` and `limits`.
"""
