"""What the compiled code of both families shares."""
