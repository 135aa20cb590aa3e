"""Checks that a cluster can run all workers at once. Spark itself would try for ten minutes before it said no."""

import re
import time

from pyspark import SparkContext

from fancl.errors import Error

# How long executors get to register: those that the settings promise, and any after the application's start.
PROMISED_SECONDS = 120
STARTING_SECONDS = 30


def check_settings(context: SparkContext, workers: int) -> None:
    """Refuse settings under which the workers could never all run."""
    if setting(context, "spark.dynamicAllocation.enabled", "false").strip().lower() == "true":
        raise Error("all workers must run at once: set spark.dynamicAllocation.enabled to false")
    slots, name = promised_slots(context)
    if slots is not None and slots < workers:
        raise too_few(context, workers, slots, name)


def wait_for_slots(context: SparkContext, workers: int, after_loss: bool) -> None:
    """Wait for executors that are on their way."""
    promised, name = promised_slots(context)
    deadline = context.startTime / 1000 + STARTING_SECONDS
    if promised is not None or after_loss:
        deadline = time.time() + PROMISED_SECONDS
    while current_slots(context) < workers:
        if time.time() > deadline:
            raise too_few(context, workers, current_slots(context), name)
        time.sleep(0.1)


def too_few(context: SparkContext, workers: int, slots: int, name: str) -> Error:
    return Error(
        f"workers={workers} needs as many task slots at once, and the cluster has {slots} "
        f"at spark.task.cpus={task_cpus(context)}: lower workers, or raise {name} or spark.executor.cores"
    )


def setting(context: SparkContext, name: str, default: str = "") -> str:
    return str(context.getConf().get(name, default))


def task_cpus(context: SparkContext) -> float:
    cpus = float(setting(context, "spark.task.cpus", "1"))
    return int(cpus) if cpus.is_integer() else cpus


def current_slots(context: SparkContext) -> int:
    """PySpark has no call for this. It is what Spark's scheduler asks before a barrier stage."""
    scala = context._jsc.sc()
    return int(scala.maxNumConcurrentTasks(scala.resourceProfileManager().resourceProfileFromId(0)))


def promised_slots(context: SparkContext) -> tuple[int | None, str]:
    """Return the most slots that the settings allow, or None if they leave it open, and the setting that decides."""
    cpus = task_cpus(context)
    local_cluster = re.fullmatch(r"local-cluster\[\s*(\d+)\s*,\s*(\d+)\s*,.*", context.master)
    if local_cluster:
        return int(local_cluster[1]) * int(int(local_cluster[2]) // cpus), "the executors in spark.master"
    if context.master.startswith("local"):
        return current_slots(context), "the threads in spark.master"
    if context.master.startswith("spark://"):
        cores = setting(context, "spark.cores.max")
        return (int(int(cores) // cpus) if cores else None), "spark.cores.max"
    executors = setting(context, "spark.executor.instances")
    cores = setting(context, "spark.executor.cores")
    return (int(executors) * int(int(cores) // cpus) if executors and cores else None), "spark.executor.instances"
