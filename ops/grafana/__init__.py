"""The Grafana dashboards, built with Grafana's own models."""
