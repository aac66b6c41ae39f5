"""From replications to means with intervals."""
