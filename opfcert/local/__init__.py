"""The upper bound: a Pyomo model of the network, solved by Ipopt. Both are imported on the first solve."""

from opfcert.local.background import Background
from opfcert.local.given import judge
from opfcert.local.search import solve
from opfcert.local.starts import random_start, start_from_voltages

__all__ = ["Background", "judge", "random_start", "solve", "start_from_voltages"]
