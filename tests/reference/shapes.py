"""The nats that a cut saves in a series with one change of shape, link by link.

It has no horizon, jitter or slow variation, so it is for steady, noisy series of up to 2,000 rows.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

POINTS = CELL = 16


def links(x, width, anchor):
    """Each node's three neighbours, as nodes."""
    step = max(width // 32, 1)
    numbers = np.arange((len(x) - width) // step + 1)
    offsets = ((numbers - anchor // step) * 0x9E3779B9 % 2**32 * step) >> 32
    rows = np.minimum(numbers * step + offsets, len(x) - width)
    shapes = sliding_window_view(x, width)[rows].reshape(-1, POINTS, width // POINTS).mean(2)
    shapes -= shapes.mean(1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    stride, starts = width // step // 4, np.arange(len(shapes))
    cells = np.split(starts, starts[CELL::CELL])
    found = []
    for own in starts[::stride]:
        likeness = np.where(abs(starts - own) >= 4 * stride, shapes @ shapes[own], -np.inf)
        best = np.array([cell[likeness[cell].argmax()] for cell in cells])
        nearest = best[np.argsort(-likeness[best])[:3]]
        found.append(own // stride + np.trunc((nearest - own) / stride))
    return np.array(found)


def savings(x, width):
    """The row of each cut between two nodes, and what it saves."""
    anchor = abs(np.diff(x)).argmax() + 1
    first = anchor % width
    ends = links(x[first:], width, anchor - first)
    count = len(ends)
    nodes, lengths = np.arange(count), abs(ends - np.arange(count)[:, None])
    apart = abs(nodes - nodes[:, None]) >= 4
    nats = np.zeros(count + 1)
    for cut in range(1, count):
        before = nodes[:, None] < cut
        forward, backward = np.mean(before & (ends >= cut)), np.mean(~before & (ends < cut))
        seen = forward + backward + 0.3 * (forward - backward) * (1 - 2 * cut / count)
        if_random = np.mean((apart & (before != before.T)).sum(1) / apart.sum(1))
        places = np.minimum(cut, count - lengths) - np.maximum(cut - lengths, 0)
        chance = min(if_random, np.mean(places / (count - lengths)))
        if seen < chance:
            crossing = seen * np.log(seen / chance) if seen else 0
            nats[cut] = count / 4 * (crossing + (1 - seen) * np.log((1 - seen) / (1 - chance)))
    return first + (np.arange(count + 1) + 1.5) * width / 4, nats


def best_cut(x, sensitivity=1.0):
    """Its row, and the nats that it saves net of its penalty."""
    rows = np.arange(4 + (abs(np.diff(x)).argmax() + 1) % 4, len(x), 4)
    widths = [16 << doublings for doublings in range(9) if 128 << doublings <= len(x)]
    total = sum(np.interp(rows, *savings(x, width)) for width in widths)
    return rows[total.argmax()], total.max() - max(np.log(len(x) / 800), 2) / sensitivity
