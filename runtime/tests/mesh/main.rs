//! Triangular meshes: making and reading them, finding points, and fitting polynomials.

mod files;
mod fits;
mod generation;
mod location;
mod methods;
mod published;
mod seams;
