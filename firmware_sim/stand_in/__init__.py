"""Put this folder on `PYTHONPATH`, and its modules stand in for those that need hardware."""
