"""Which rows of an export are goods to pick, and how many pieces each stands for."""
