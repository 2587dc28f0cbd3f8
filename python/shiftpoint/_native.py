"""Stands in for the compiled module, which Python prefers wherever it has been built."""

raise ImportError("shiftpoint's native module is not built; run `make build`, or pip install it")
