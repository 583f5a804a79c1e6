"""What the processes share: the plan, the frames that they exchange, and the links that carry them."""
