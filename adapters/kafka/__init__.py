"""Kafka: the consumer, the producer and what they share."""
