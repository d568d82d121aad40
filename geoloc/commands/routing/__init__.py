"""The commands that plan how crews drive."""
