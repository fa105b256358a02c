"""Batching as a mathematical problem: arrays in, arrays out, and no warehouse."""
