"""What is done to a tensor before it is fitted: logs, centring, scaling and hidden scatter."""
