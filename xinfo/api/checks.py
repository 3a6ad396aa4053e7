"""The check of the data."""

from xinfo.analyses import check as analysis
from xinfo.api.signatures import public

check = public(analysis.check)
