"""A decoder of the compressed format that follows docs/model-selection.md, step by step."""

import bisect
import itertools
import math
import struct
import zlib

TOTAL = 2**31


class RangeDecoder:
    def __init__(self, stream):
        self.words = (word for (word,) in struct.iter_unpack("<I", stream))
        self.range, self.point = 2**128 - 1, 0
        for _ in range(4):
            self.point = self.point << 32 | next(self.words, 0)

    def narrow(self, left, frequency):
        scale = self.range >> 31
        self.point, self.range = self.point - scale * left, scale * frequency
        if self.range < 2**96:
            self.point, self.range = self.point << 32 | next(self.words, 0), self.range << 32

    def symbol(self, sums):
        symbol = bisect.bisect_right(sums, self.point // (self.range >> 31)) - 1
        self.narrow(sums[symbol], sums[symbol + 1] - sums[symbol])
        return symbol

    def uniform(self, choices):
        frequency = TOTAL // choices
        value = self.point // (self.range >> 31) // frequency
        self.narrow(value * frequency, frequency)
        return value

    def number(self):
        bits = self.uniform(33)
        return bits and 2 ** (bits - 1) + self.uniform(2 ** (bits - 1))


def bits(decoder, rows, position):
    angle, rest = math.pi / 2 * position, 1.0
    for k in range(12, 0, -1):
        rest = 1 - rest * (angle * angle) / (2 * k * (2 * k + 1))
    sine = angle * rest
    ones = min(max(int(sine * sine * TOTAL), 1), TOTAL - 1)
    return [decoder.symbol([0, TOTAL - ones, TOTAL]) for _ in range(rows)]


def counts(decoder, rows, position, low, high):
    root = math.sqrt(low) + (math.sqrt(high) - math.sqrt(low)) * position
    doublings = max(int(root) // 32, 1).bit_length() - 1
    width = 2**doublings
    center = root * root / width

    def ratio(bucket):
        value = center / bucket
        for _ in range(doublings):
            value *= value
        return value

    first, weights = int(center), [1.0]
    while first and weights[0] / ratio(first) >= 2**-34:
        first, weights = first - 1, [weights[0] / ratio(first), *weights]
    while (weight := weights[-1] * ratio(first + len(weights))) >= 2**-34:
        weights.append(weight)
    # Python's own sum makes up for rounding, and the format's does not.
    *_, total = itertools.accumulate(weights)
    scale = (TOTAL - len(weights) - 2) / total
    sums = [0, *itertools.accumulate(1 + int(weight * scale) for weight in weights), TOTAL]

    def count():
        symbol = decoder.symbol(sums)
        if symbol == len(weights):
            return decoder.number()
        return (first + symbol) * width + (decoder.uniform(width) if width > 1 else 0)

    return [count() for _ in range(rows)]


def decode(data):
    magic, version, kind, rows, layout = struct.unpack_from("<4sBBQB", data)
    assert (magic, version) == (b"\x89PSM", 1)
    start = 15
    for _ in range(3 if layout == 3 else 0):
        start += 1 + data[start]
    decoder, values = RangeDecoder(data[start:-8]), []
    while left := min(2**20, rows - len(values)):
        size = decoder.number()
        means = (decoder.number(), decoder.number()) if kind else ()
        for later in range(decoder.number(), -1, -1):
            length = decoder.uniform(left - 1) + 1 if later else left
            left -= length
            position = decoder.uniform(size) / (size - 1)
            values += (counts if kind else bits)(decoder, length, position, *means)
    checksums = zlib.crc32(struct.pack(f"<{rows}I", *values)), zlib.crc32(data[:-4])
    assert struct.unpack("<II", data[-8:]) == checksums
    return values
