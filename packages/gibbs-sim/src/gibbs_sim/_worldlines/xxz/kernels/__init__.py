"""The compiled moves of XXZ models."""
