"""Each method's equations in numbers."""
