"""Step 4: choosing the time, the keys and the values, to give a `Table`.

`table.as_table` calls the rest in order: `turning`; `timeline`, with `parts`; `values`; `gaps`;
`stacking`; and `ordering`.
"""
