"""Private: the figures and the report behind ``result.infodyn``."""
