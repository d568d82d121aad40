"""The options of the commands that choose and measure sites."""
