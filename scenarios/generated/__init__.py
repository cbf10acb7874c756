"""Stand-ins for real data: the built-in Manhattan, and demand and stations for any roads."""
