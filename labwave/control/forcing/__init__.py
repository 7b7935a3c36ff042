"""The laws of Löber, Martens and Engel, for a medium u_t = D Δu + R(u) + G(u) f."""
