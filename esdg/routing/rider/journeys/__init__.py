"""The rider's journeys: searches aimed at a target, and the legs that they find."""
