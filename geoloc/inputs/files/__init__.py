"""Tables and layers, from any file that holds them."""
