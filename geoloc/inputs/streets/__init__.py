"""Roads from line layers, graphs and edge lists."""
