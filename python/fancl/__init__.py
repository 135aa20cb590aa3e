"""A client of the fancl recommender's HTTP API."""

from fancl.answers import Entry, ItemList, Prediction, Report, RowError
from fancl.client import Client
from fancl.errors import Error, RowsRejected

__all__ = ["Client", "Entry", "Error", "ItemList", "Prediction", "Report", "RowError", "RowsRejected"]
