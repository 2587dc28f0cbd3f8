"""Step 3: typing the columns, by how numbers and times are spelled.

Numbers are in `numbers` and `units`, and times in `times`, `rewrites`, `periods` and `epochs`.
Step 2 asks them about single cells too, since a header is told from the data by its cells' looks.
"""
