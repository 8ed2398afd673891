"""AR(1)-GJR(1,1) and its special cases, compiled."""
