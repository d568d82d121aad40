"""Roads from OpenStreetMap, and the rules of its tags."""
