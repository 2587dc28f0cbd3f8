"""Seeded fuzzing of the sniffing. SHIFTPOINT_FUZZ_SEEDS=3000 runs it at length."""

import os

import shiftpoint as sp
from shiftpoint._core.batches import holds_numbers
from tests.reading.saving import damaged, read, saved_as_text

SEEDS = range(int(os.environ.get("SHIFTPOINT_FUZZ_SEEDS", "60")))


def misreading(seed):
    """What went wrong with one file, or "asked" for a question that it does leave open."""
    saved = saved_as_text(seed)
    notes = []
    try:
        table = read(saved.content, note=notes.append)
    except sp.DataError as error:
        return "asked" if "--date-order" in str(error) or "--decimal-mark" in str(error) else error
    if (table.time and table.frame[table.time].to_list()) != saved.times:
        return "times differ"
    if [table.frame[name].to_list() for name in table.values] != saved.values:
        return "asked" if any("--decimal-mark" in note for note in notes) else "values differ"
    return None


def test_any_mix_of_habits_is_read_right_or_asked_about():
    outcomes = {seed: outcome for seed in SEEDS if (outcome := misreading(seed))}
    assert {seed: outcome for seed, outcome in outcomes.items() if outcome != "asked"} == {}
    assert len(outcomes) < 0.2 * len(SEEDS)


def test_a_damaged_file_gives_numbers_in_time_order_or_our_own_error():
    tables = 0
    for seed in SEEDS:
        try:
            table = read(damaged(seed), missing=[None, "skip", "raise"][seed % 3])
        except sp.ShiftpointError:
            continue
        except BaseException as error:
            error.add_note(f"seed {seed}")
            raise
        tables += 1
        assert all(holds_numbers(table.frame[name]) for name in table.values), seed
        if table.time and table.frame[table.time].dtype.is_temporal():
            assert table.frame[table.time].drop_nulls().is_sorted(), seed
    assert tables > 0.1 * len(SEEDS)
