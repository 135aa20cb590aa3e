"""What every contender's fit takes and gives."""

from dataclasses import dataclass

Settings = dict[str, float | str]


@dataclass(frozen=True)
class Fit:
    """One fit, and its RMSE or NDCG@10 on the test file."""

    score: float
    solver_seconds: float  # from ratings in memory to factors in memory
    process_seconds: float = 0.0  # with reading and writing, for contenders that are programs
