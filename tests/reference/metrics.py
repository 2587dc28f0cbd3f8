"""Accuracy measures, slow and literal."""

import itertools

import numpy as np


def _matches(truth, predicted, margin):
    unused, hits = sorted(predicted), 0
    for point in sorted(truth):
        near = [p for p in unused if abs(p - point) <= margin]
        if near:
            unused.remove(min(near, key=lambda p: abs(p - point)))
            hits += 1
    return hits


def f1(annotations, predicted, margin=5):
    """The Turing benchmark's F1: one list of change points per annotator; row 0 counts as a hit."""
    sets, predicted = [{0, *a} for a in annotations], {0, *map(int, predicted)}
    precision = _matches(set().union(*sets), predicted, margin) / len(predicted)
    recall = np.mean([_matches(s, predicted, margin) / len(s) for s in sets])
    return float(2 * precision * recall / (precision + recall))


def covering(annotations, predicted, n):
    """Length-weighted best Jaccard overlap of each annotated segment, averaged over annotators."""

    def segments(points):
        cuts = sorted({0, n, *map(int, points)})
        return list(itertools.pairwise(cuts))

    def best_overlap(a, b):
        return max(
            max(0, min(b, d) - max(a, c)) / (max(b, d) - min(a, c)) for c, d in segments(predicted)
        )

    return float(
        np.mean(
            [sum((b - a) * best_overlap(a, b) for a, b in segments(t)) / n for t in annotations]
        )
    )


def peak_auc(scores, truth, margin=10, gap=20):
    """Area under best recall against the share of false alarms; scores[t] is for row t."""
    scores, truth = np.nan_to_num(scores, nan=-np.inf), np.asarray(truth)
    peaks = [
        t for t in np.flatnonzero(np.isfinite(scores)) if t == _first_maximum(scores, t, gap - 1)
    ]
    found, false_share, recall = set(), [0.0], [0.0]
    for alarms, t in enumerate(sorted(peaks, key=lambda t: -scores[t]), start=1):
        found.update(truth[np.abs(truth - t) <= margin][:1])
        false_share.append(1 - len(found) / alarms)
        recall.append(len(found) / len(truth))
    envelope = np.minimum.accumulate(false_share[::-1])[
        ::-1
    ]  # least share that reaches each recall
    return float(np.diff(recall) @ (1 - envelope[1:]))


def _first_maximum(scores, t, radius):
    start = max(0, t - radius)
    return start + np.argmax(scores[start : t + radius + 1])
