from kmedian._distributed.service import Markup, Service, assignment, prices

__all__ = ["Markup", "Service", "assignment", "prices"]
