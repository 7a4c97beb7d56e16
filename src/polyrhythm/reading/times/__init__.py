"""From the time columns to ticks on a calendar."""
