"""Starting Spark, and saying what its errors mean."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import TarifaError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def open_session(master: str) -> tuple["SparkSession", bool]:
    """The session, and whether it was started here. One that the program already has is used as it is."""
    try:
        from pyspark.sql import SparkSession
    except ImportError:
        raise TarifaError('Spark needs pyspark. Install tarifa with the extra: pip install ".[spark]"') from None
    if active := SparkSession.getActiveSession():
        return active, False
    home = os.environ.get("JAVA_HOME")
    if not shutil.which("java", path=str(Path(home, "bin")) if home else None):
        raise TarifaError(
            "Spark needs Java 17 or later, and none was found. Install it, and set JAVA_HOME or the PATH."
        )
    settings = {"spark.log.level": "OFF", "spark.ui.showConsoleProgress": "false", "spark.driver.maxResultSize": "0"}
    if master.startswith("local"):
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        settings |= {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1"}
    try:
        return SparkSession.builder.master(master).appName("tarifa").config(map=dict(settings)).getOrCreate(), True
    except Exception as error:
        reason = next((line for line in str(error).splitlines() if "Exception" in line), str(error)[:300])
        raise TarifaError(
            f"Spark did not start on {master!r}: {reason}. Check the master, and that Java is 17 or later."
        ) from None


@contextmanager
def errors_explained() -> Iterator[None]:
    from py4j.protocol import Py4JError  # type: ignore[import-untyped]
    from pyspark.errors import PySparkException

    try:
        yield
    except (PySparkException, Py4JError) as error:
        text = str(error)
        if ours := re.search(r"TarifaError: (.*)", text):
            raise TarifaError(f"On Spark, {ours[1]}") from None
        causes = [line.strip() for line in text.splitlines() if re.search(r"(Exception|Error): |^\[[A-Z_.]+\]", line)]
        reason = " ".join(dict.fromkeys(causes[:1] + causes[-1:]))[:900] or text[:300]
        raise TarifaError(
            f"Spark failed: {reason} If a file is at fault, a run without --spark names its line."
        ) from None
