"""Run scenarios, compare policies and draw the results."""
