"""OpenTelemetry metrics, over OTLP/HTTP."""
