"""Reading price files, and fitting price models."""
