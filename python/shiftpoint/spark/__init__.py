"""Detection on Apache Spark, a series for each key. This module needs the `spark` extra."""

import datetime
import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from shiftpoint._core.detector import Detector, require_detector
from shiftpoint._core.errors import DataError, OptionError, OptionTypeError
from shiftpoint._core.options import checked
from shiftpoint._tables.detect import detect as _detect
from shiftpoint.spark._follower import Follower
from shiftpoint.spark._groups import search_group
from shiftpoint.spark._plan import Plan

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

__all__ = ["detect", "monitor"]


def detect(
    frame: "DataFrame",
    *,
    time: str,
    method: Detector | None = None,
    columns: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    missing: Literal["raise", "skip"] = "raise",
    sensitivity: float = 1.0,
) -> "DataFrame":
    """`shiftpoint.detect` on a batch DataFrame: a DataFrame of changes, in no order.

    Args:
        frame: The rows, in any order. Those of one key must fit in an executor's memory.
        time: The column of timestamps, dates or numbers that puts each key's rows in order.
        method: A streaming detector to use instead of the segmenter. It is left as it is.
        columns: The columns to watch; if not given, all that hold numbers.
        by: The key columns. Null is a key too.
        missing: "skip" passes over rows with NaN, null or infinity, and rows with no time.
        sensitivity: Above 1 the segmenter finds more changes, and below 1 fewer.
    """
    plan = Plan.of(frame, columns, time, by, **checked(detect, missing=missing))
    if frame.isStreaming:
        raise DataError("this DataFrame is a stream; give it to shiftpoint.spark.monitor")
    search = functools.partial(
        _detect,
        method=None if method is None else require_detector("method", method).clone(),
        time=time,
        missing="skip",
        sensitivity=sensitivity,
    )
    changes = search(plan.sample()).changes.schema
    found = plan.grouped(frame).applyInPandas(
        lambda key, rows: search_group(plan, search, key, rows), plan.output_type(changes)
    )
    return plan.restored(found, changes)


def monitor(
    stream: "DataFrame",
    detector: Detector,
    *,
    time: str,
    columns: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    missing: Literal["raise", "skip"] = "raise",
    late: Literal["raise", "drop"] = "raise",
    idle: datetime.timedelta | None = None,
    shards: int | None = None,
) -> "DataFrame":
    """`shiftpoint.Monitor` on a streaming DataFrame: a stream of changes, for append mode.

    Saved monitors are the state in Spark's checkpoint, so a restart carries on exactly.

    Args:
        stream: The rows. Within a micro-batch they may be in any order.
        detector: Its options are copied; it is left as it is.
        time: The column of timestamps, dates or numbers that puts each key's rows in order.
        columns: The columns to watch; if not given, all that hold numbers.
        by: The key columns. Null is a key too.
        missing: "skip" passes over rows with NaN, null or infinity, and rows with no time.
        late: "drop" leaves out rows older than their key's newest of an earlier micro-batch.
        idle: A key this far behind the newest timestamp of any key is ended and forgotten. It is
            the stream's watermark too, and a late row as far behind is dropped.
        shards: Deal the keys into this many groups, each with one monitor, which costs far less
            than a group for each key. Aim for about 500 keys a shard. A checkpoint keeps its count.
    """
    shards = checked(monitor, missing=missing, late=late, shards=shards)["shards"]
    if shards is not None and not (by is not None and 0 < shards < 2**31):
        raise OptionError("shards needs by, and must be from 1 to 2**31 - 1")
    plan = Plan.of(stream, columns, time, by, missing, shards)
    if not stream.isStreaming:
        raise DataError("this DataFrame is not a stream; give it to shiftpoint.spark.detect")
    if idle is not None:
        _check_idle(idle, plan)
    follower = Follower.of(plan, detector, late, idle)
    changes = follower.changes_schema()
    found = plan.grouped(stream, idle).applyInPandasWithState(
        follower,
        outputStructType=plan.output_type(changes),
        stateStructType=follower.state_type,
        outputMode="append",
        timeoutConf="NoTimeout" if idle is None else "EventTimeTimeout",
    )
    return plan.restored(found, changes)


def _check_idle(idle: object, plan: Plan) -> None:
    if not isinstance(idle, datetime.timedelta):
        raise OptionTypeError(f"idle must be a timedelta, not {idle!r:.40}")
    if not datetime.timedelta(0) < idle <= datetime.timedelta(days=36_500):
        raise OptionError("idle must be positive, and at most 36,500 days")
    if plan.time.sql_type != "timestamp":
        name, kind = plan.time.name, plan.time.sql_type
        raise OptionError(f"idle needs timestamps, but {name!r} is {kind}; cast it to timestamp")
