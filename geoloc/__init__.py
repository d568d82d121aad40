"""Where stations should stand and how crews should drive."""
