"""Histories of benchmark results, and the gate on them.

`sources` reads a frame, a file or a folder as one table of results, through `tools`, `folders` and
`tables`. `history` orders it and converts its units, and `gate` has the core judge it.
"""
