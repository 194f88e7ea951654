//! What a polynomial fitted on a triangle must satisfy.
