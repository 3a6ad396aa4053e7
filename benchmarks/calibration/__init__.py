"""False positives and power of the tests, measured through the public interface."""
