"""The frozen `Result`, and its writers."""
