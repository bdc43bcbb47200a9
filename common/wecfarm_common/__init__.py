"""What the disciplines and the orchestrator share. Internal: import from `wecfarm` instead."""
