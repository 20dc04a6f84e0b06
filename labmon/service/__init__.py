"""The running station: polling, saving, publishing and alerting."""
