"""What the library says to the user: `errors` that are theirs to fix, `notices`, and a loop's `progress`."""
