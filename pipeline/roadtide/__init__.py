"""Exact travel times on a road network whose traffic changes every second."""
