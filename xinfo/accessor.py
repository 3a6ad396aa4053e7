"""The ``.infodyn`` accessor."""
