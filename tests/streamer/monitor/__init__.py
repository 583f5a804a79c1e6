"""A package, so that these tests share one monitor and stop it after them."""
