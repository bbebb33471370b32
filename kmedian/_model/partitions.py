from kmedian._instance.dask.partitions import Block, Partitions

__all__ = ["Block", "Partitions"]
