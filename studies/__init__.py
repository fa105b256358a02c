"""Simulated days, and what they show: summaries, reports and fleet sizes."""
