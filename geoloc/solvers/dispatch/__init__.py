"""Simulating a service: calls arrive, the nearest free unit goes, and the outcome is measured with intervals."""
