"""Prove how close an AC optimal power flow solution is to the global optimum."""
