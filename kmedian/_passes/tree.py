from kmedian._distributed.tree import Tree, cell_prices

__all__ = ["Tree", "cell_prices"]
