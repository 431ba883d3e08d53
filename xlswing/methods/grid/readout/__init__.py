"""What is read from the best policy of any sweep: flows, triggers, outcomes and vegas."""
