"""The owner, which runs the engine and stores its results, and what carries its messages."""
