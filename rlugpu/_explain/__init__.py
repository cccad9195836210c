"""Why an answer is what it is: ranging, and the causes of infeasibility."""
