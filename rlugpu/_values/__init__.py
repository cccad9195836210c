"""The values that the stages of a solve hand on, and those that the user gets back."""
