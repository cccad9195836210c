"""An interior point method, which only finds a place for the simplex to start from."""
