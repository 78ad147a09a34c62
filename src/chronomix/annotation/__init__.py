"""What is known of the genes: gene sets, and which of them a group is enriched for."""
