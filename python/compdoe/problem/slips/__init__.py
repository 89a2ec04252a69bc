"""Warnings of what is valid but likely a slip, in a request and in the problem built from it."""
