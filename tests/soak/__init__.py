"""`watch` under abuse and over a long time: `make soak`, or `python -m tests.soak --help`."""
