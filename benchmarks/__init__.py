"""Speed, scale and calibration, measured through the public interface."""
