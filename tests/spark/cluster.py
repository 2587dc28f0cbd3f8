"""Real Spark on this machine: two executor processes, with every port on loopback."""

import contextlib
import sys
import time
from pathlib import Path

import pyspark
import pytest
from pyspark.sql import SparkSession

LOOPBACK = "127.0.0.1"
SETTINGS = {
    "spark.master": "local-cluster[2,1,1024]",
    "spark.driver.host": LOOPBACK,
    "spark.driver.bindAddress": LOOPBACK,
    # This is the application's UI. The status pages of master and workers have no such switch.
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.master.rest.enabled": "false",
    "spark.log.level": "OFF",
    # Short runs are over before the optimising compiler has paid for itself.
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.task.maxFailures": "1",
    "spark.sql.shuffle.partitions": "2",
    "spark.sql.adaptive.enabled": "false",
    # A key comes in several frames, and the wall clock has an hour that happens twice.
    "spark.sql.execution.arrow.maxRecordsPerBatch": "64",
    "spark.sql.session.timeZone": "America/New_York",
}


@contextlib.contextmanager
def cluster(folder):
    """A session that writes only under `folder`."""
    # Workers write under Spark's home, which pip has put among the installed packages.
    for part in ("bin", "jars", "python"):
        (folder / part).symlink_to(Path(pyspark.__file__).parent / part)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_HOME", str(folder))
        patch.setenv("SPARK_LOCAL_IP", LOOPBACK)
        patch.setenv("SPARK_LOCAL_DIRS", str(folder))
        # Executors then find shiftpoint as this Python does, however it was installed.
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        settings = SETTINGS | {"spark.sql.warehouse.dir": str(folder / "warehouse")}
        settings["spark.local.dir"] = str(folder)
        with SparkSession.builder.config(map=settings).getOrCreate() as session:
            _await_executors(session)
            yield session


def _await_executors(session):
    tracker, deadline = session.sparkContext._jsc.sc().statusTracker(), time.monotonic() + 180
    while len(tracker.getExecutorInfos()) < 3:  # The driver is listed too.
        assert time.monotonic() < deadline, "Spark's two executors did not start"
        time.sleep(0.2)
