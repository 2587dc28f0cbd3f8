"""Auto's scores, on a stream with no clock, no cycle, no flat stretch and no change.

It keeps every row, and sorts each window anew.
"""

from math import log
from statistics import median

import numpy as np

RECENT, BEFORE = 8, 24


def band(values, percent):
    values, edge = sorted(values), percent * len(values) // 100
    return values[edge], values[-1 - edge]


def quantile(values, share):
    return sorted(values)[int(share * len(values))]


def excess(recent, before):
    low, high = band(before, 30)
    return max(min(recent) - high, low - max(recent), 0)


class Maxima:
    def __init__(self):
        self.blocks, self.open = [], []

    def learn(self, size):
        self.open.append(size)
        if len(self.open) == min(32 + 8 * len(self.blocks), 96):
            self.blocks, self.open = [*self.blocks, max(self.open)], []

    def quantile(self, share):
        return quantile(self.blocks[-24:], share) if len(self.blocks) > 1 else 0


def tail(recent, before):
    """How far the values before reach past their middle, on the side of the recent ones."""
    (low, high), (lowest, highest) = band(before, 30), band(before, 7)
    return highest - high if min(recent) > high else low - lowest


def level_scores(values, caution):
    scales = {span: ([], Maxima()) for span in (1, 3, 9, 27)}
    spikes, moves = Maxima(), []
    for row, value in enumerate(values):
        if row and value != values[row - 1]:
            moves.append(abs(value - values[row - 1]))
        step = min(moves[max(len(moves) // 64 - 8, 0) * 64 :], default=np.inf)
        found = [0]
        for span, (seen, excesses) in scales.items():
            if (row + 1) % span:
                break
            seen.append(value if span == 1 else median(scales[span // 3][0][-3:]))
            if len(before := seen[-RECENT - BEFORE : -RECENT]) < 4:
                continue
            width, pace = np.ptp(band(before, 7)), (span / 5) ** -0.2
            usual = 0.65 * np.ptp(before) * BEFORE / len(before)
            if len(excesses.blocks) > 1:
                usual = min(2.3 * excesses.quantile(0.9), 3 * max(width, step))
            if span > 1 and len(before) < RECENT:
                of_rows = np.ptp(band(scales[1][0][-RECENT - BEFORE : -RECENT], 7))
                width = max(width, of_rows / span**0.5)
            floor = max(usual, 0.55 * width)
            needed = caution * pace * floor * (BEFORE / len(before)) ** 0.25 + 0.6 * step
            recent = seen[-RECENT:]
            found.append(excess(recent, before) / max(needed, caution * tail(recent, before)))
            excesses.learn(excess(recent, before))
            if span == 1:
                if len(spikes.blocks) > 1:
                    short = max(2 * needed, caution * pace * 0.3 * spikes.quantile(0.5))
                    brief = max(3 * needed, caution * pace * 1.3 * spikes.quantile(0.9))
                    found += [excess(seen[-5:], before) / short, excess(seen[-2:], before) / brief]
                spikes.learn(abs(value - median(before)))
        yield max(found)


def spread_scores(values, caution):
    moves, scales = np.abs(np.diff(values, prepend=values[0])), {9: [], 27: []}
    maxima = {span: Maxima() for span in scales}
    for rows in range(1, len(values) + 1):
        found = [0]
        for span, seen in scales.items():
            if rows % span:
                break
            seen.append(log(moves[rows - 9 : rows].mean()) if span == 9 else median(scales[9][-3:]))
            if len(before := seen[-RECENT - BEFORE : -RECENT]) >= RECENT:
                size = excess(seen[-RECENT:], before)
                found.append(size / (caution * max(0.8, 2.3 * maxima[span].quantile(0.5))))
                maxima[span].learn(size)
        yield max(found)


def scores(values, sensitivity):
    kinds = level_scores, spread_scores
    return np.max([list(kind(values, 1 / sensitivity)) for kind in kinds], axis=0)
