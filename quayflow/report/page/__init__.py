"""The page that replays a plan in the browser."""
