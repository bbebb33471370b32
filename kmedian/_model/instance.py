from kmedian._instance.instance import _restore as _restore
