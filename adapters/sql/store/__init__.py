"""The worker's own use of the database: one transaction a step, the outbox and pruning."""
