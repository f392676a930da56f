"""From a folder of meter exports to each member's statement."""
