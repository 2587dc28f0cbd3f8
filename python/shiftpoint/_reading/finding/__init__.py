"""Step 2: finding the table in a file, as `Cells`.

`formats` picks the reader:

- Parquet, Arrow and NumPy: `binary`. Spreadsheets: `workbooks`.
- JSON: `documents` chooses among the tables that `shapes` finds and `nesting` opens, and
  `records` reads JSON Lines.
- name=value lines: `pairs`.
- Delimited text: `sections` chooses a table, and `delimited` splits it into cells.

In text and in sheets, `layout` and `headers` find the names, and `footnotes` and `clutter` drop
what is no data.
"""
