"""What the first rows chose, checked against the rows that come later."""

import datetime
import json
import random

import pytest

import shiftpoint as sp
from shiftpoint._cli.watch import sources

pytestmark = pytest.mark.usefixtures("chunks")


@pytest.fixture(params=[3000, 1 << 20])
def chunks(monkeypatch, request):
    monkeypatch.setattr(sources, "_CHUNK_BYTES", request.param)


@pytest.fixture
def run(cli, log, tmp_path):
    def run(*flags, code=0):
        state = "--state", tmp_path / "state"
        outcome = cli("watch", log, "--no-follow", "--method", "auto", *state, *flags)
        assert outcome.code == code, outcome.err
        return [json.loads(line) for line in outcome.out.splitlines()], outcome.err

    return run


def table(cells, header="time;x\n"):
    return header + "".join(f"{row};{cell}\n" for row, cell in enumerate(cells))


def noisy(rows, step_at):
    draw = random.Random(0)
    return [round(draw.gauss(50 * (row >= step_at), 1), 2) for row in range(rows)]


@pytest.mark.parametrize(
    ("before", "after", "mark", "size"),
    [
        ("0", "1,508", "comma", 1.508),
        ("800", "1.207", "comma", 407),
        ("0", "1.207", "point", 1.207),
    ],
)
def test_a_mark_in_doubt_stops_at_its_line_until_it_is_given(run, log, before, after, mark, size):
    log.write_text(table([before] * 1500 + [after] * 100))
    assert f"line 1502, column 'x' is '{after}'" in run(code=1)[1]
    assert sp.load(log.with_name("state")).rows_seen == 1500
    (change,), _ = run("--decimal-mark", mark)
    assert (change["index"], change["size"]) == (1500, pytest.approx(size))


def test_a_plain_mark_in_any_column_settles_it_for_good(run, log):
    cells = ["0;7"] * 1500 + ["0;7,0"] + ["0;7"] * 99
    log.write_text(table(cells, "time;x;y\n"))
    run()
    log.write_text(table(cells + ["1,508;7"] * 100, "time;x;y\n"))
    (change,), _ = run()
    assert (change["index"], change["size"]) == (1600, pytest.approx(1.508))


def test_the_order_of_a_date_is_asked_for_when_it_first_matters(run, log):
    times = [datetime.datetime(2024, 3, 3) + datetime.timedelta(minutes=at) for at in range(1600)]
    rows = zip(times, noisy(1600, 1500), strict=True)
    log.write_text("time,x\n" + "".join(f"{time:%m/%d/%Y %H:%M},{x}\n" for time, x in rows))
    assert "line 1442, column 'time' is '03/04/2024 00:00'" in run(code=1)[1]
    assert [change["time"] for change in run("--date-order", "mdy")[0]] == [times[1500].isoformat()]


@pytest.mark.parametrize("night", [0, 14])
def test_times_with_no_date_go_on_into_the_next_day(run, log, night):
    start = datetime.datetime(2024, 3, 1, 22 - night // 2)
    times = [
        start + datetime.timedelta(seconds=5 * at, hours=night * (at >= 1440)) for at in range(2100)
    ]
    times[1441], times[1442] = times[1442], times[1441]
    lines = [f"{time:%T},{x}\n" for time, x in zip(times, noisy(2100, 2000), strict=True)]
    log.write_text("time,x\n" + "".join(lines[:1440]))
    run()
    log.write_text("time,x\n" + "".join(lines))
    (change,), said = run()
    assert change["time"] == f"{times[2000]:%T}"
    assert "dropped 1 late row(s)" in said


@pytest.mark.parametrize("space", [" ", "\u00a0", "\u202f", "\u3000", "\u200b"])
def test_a_space_after_a_key_makes_no_second_key(run, cli, log, space):
    rows = (f"{at},a{space * (at > 1200)},{x}\n" for at, x in enumerate(noisy(1400, 1300)))
    log.write_text("time,host,x\n" + "".join(rows))
    whole = json.loads(cli("detect", log, "--by", "host", "--format", "jsonl").out)
    for change in whole, *run("--by", "host")[0]:
        assert (change["host"], change["index"]) == ("a", 1300)


def test_a_flag_among_numbers_is_no_number(run, log):
    log.write_text(table([*noisy(1200, 9999), "false"]))
    assert "line 1202, column 'x' is 'false', not a number" in run()[1]


def test_more_hosts_than_first_lines_are_mentioned(run, log):
    log.write_text(
        "time,host,x\n" + "".join(f"{at // 2000},h{at % 2000},{at % 7}\n" for at in range(4000))
    )
    assert "--by 'host'" in run()[1]


def points(*forms, rows=range(200)):
    xs = noisy(200, 150)
    return "".join(f"{form.format(xs[at])} {1700000000 + at}\n" for at in rows for form in forms)


def test_each_series_of_line_protocol_is_a_key(run, log):
    log.write_text(points("cpu,host=a,core=1 busy=5", "cpu,core=2,host=a busy={}") + "cpu oops\n")
    (change,), said = run()
    assert (change["series"], change["index"]) == ("cpu,core=2,host=a", 150)
    assert "line 401 is not valid line protocol" in said


def test_measurements_with_their_own_fields_are_watched_by_field(run, log):
    log.write_text(points('cpu,host=a busy=5,note="x"', "mem,host=a free=1i,used={}"))
    (change,), _ = run("--by", "host")
    assert (change["host"], change["field"], change["index"]) == ("a", "used", 150)


def test_a_series_that_comes_late_is_not_merged_with_the_first(run, log):
    log.write_text(points("cpu,host=a busy={}"))
    assert "series" not in run()[0][0]
    log.write_text(points("cpu,host=a busy={}") + points("cpu,host=b busy={}"))
    assert [(change["series"], change["index"]) for change in run()[0]] == [("cpu,host=b", 150)]


@pytest.mark.parametrize(
    ("row", "bad"),
    [
        ("{at},{x}", ["1,2,3", '"open,1', '"a"b,1', "1,2\r3,4"]),
        ('"{at}","{x}"', ['"1","2","3"', '"1","2']),
        ("  {at}   {x}", ["1 2 3 4"]),
        ('{{"time":{at},"x":{x}}}', ['{"time":', "[1]", '{"time":1,}', "{}{}", "oops"]),
    ],
)
def test_bad_lines_cost_no_parse_of_their_own(run, log, monkeypatch, row, bad):
    lines = [row.format(at=at, x=x) for at, x in enumerate(noisy(3000, 2500))]
    for at in range(1100, 3000, 20):
        lines[at] += "\n" + bad[at // 20 % len(bad)]
    header = "" if row.startswith("{{") else row.format(at="time", x="x") + "\n"
    log.write_bytes((header + "\n".join(lines) + "\n").encode())
    batches, update = [], sp.Monitor.update
    monkeypatch.setattr(sp.Monitor, "update", lambda *given: batches.append(1) or update(*given))
    (change,), said = run()
    assert (change["index"], said.count("passed over")) == (2500, 95)
    assert len(batches) <= log.stat().st_size // sources._CHUNK_BYTES + 2
