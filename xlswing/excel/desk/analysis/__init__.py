"""What the buttons of the Analysis sheet do."""
