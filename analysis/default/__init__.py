"""The default method: beats found on all leads together, and borders on their average."""
