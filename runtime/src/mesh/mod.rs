//! Triangular meshes, and polynomials fitted on their triangles.
