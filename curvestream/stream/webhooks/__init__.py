"""Alerts to subscribers: `dispatch` queues them, and `sender` delivers the queues."""
