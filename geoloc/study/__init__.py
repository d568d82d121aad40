"""A question, read and routed: the network, travel, places, site rules and legs between stops."""
