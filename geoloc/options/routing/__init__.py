"""The options of the commands that plan how crews drive."""
