"""Opens what earlier releases stored. Nothing here takes part in a new fit."""
