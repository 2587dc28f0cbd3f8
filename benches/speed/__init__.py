"""Speed beside the peers, on the same work, in one run. One module a family."""
