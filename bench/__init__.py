"""The benchmark: kmedian beside its peers. Run `python -m bench --help` from the checkout's top."""
