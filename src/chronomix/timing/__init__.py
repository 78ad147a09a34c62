"""When a response comes, and how much later in another condition or study."""
