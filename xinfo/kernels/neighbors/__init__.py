"""Exact neighbour searches and box counts. Enter through ``cloud``, which validates its input."""
