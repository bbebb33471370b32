from kmedian._instance.dask.partitions import Partitions
from kmedian._instance.dask.points import DaskPoints
from kmedian._instance.ids import Ids
from kmedian._instance.instance import Instance, on_dask


def of_partitions(partitions: Partitions, candidate_ids: Ids | None) -> Instance:
    return on_dask(DaskPoints(partitions, candidate_ids))
