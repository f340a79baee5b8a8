"""Step 5: plan a recording's networks, compute them, and review them."""
