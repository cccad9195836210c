"""The primal and dual simplex methods, written once over the backend."""
