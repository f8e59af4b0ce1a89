"""`replay`: from files of updates to journey times and a report."""
