"""The rules of a bridge to a fleet manager that knows robots and locations, but no pods."""
