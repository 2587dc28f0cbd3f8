"""Watching a stream of lines.

`sources` gives chunks, `lines` and `columns` make tables of them, `feeder` gives a monitor those,
and `journal` takes the changes. `loop` joins these, and keeps the `checkpoint`. A restart replays
the input from the checkpoint, so nothing may depend on where chunks end.
"""
