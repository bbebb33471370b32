from kmedian._instance.mixed import Gower as Gower
