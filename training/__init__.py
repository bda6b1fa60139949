"""Makes the network of `auto`: python -m training.train DATA OUT."""
