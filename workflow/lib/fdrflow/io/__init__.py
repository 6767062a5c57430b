"""Files to arrays and frames, and back. Knows formats, and no statistics."""
