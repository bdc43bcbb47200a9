"""The orchestrator as a service: its job store, its runner, its servicer and its client."""
