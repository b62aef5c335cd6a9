"""What happens during a shift: a station stops, a lane closes, an AGV drops out, a move is ready later."""
