"""Experiments that come with grantfree: one folder a system, one TOML file a preset."""
