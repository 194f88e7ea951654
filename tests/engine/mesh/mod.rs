//! Triangular meshes: making and reading them, finding points, and fitting polynomials.

mod files;
mod fits;
mod generation;
mod location;
mod methods;
mod published;
mod seams;

use setka_runtime::mesh::Mesh;
use std::path::Path;
use std::sync::Arc;

fn mesh_of(points: &[[f64; 2]], triangles: &[[u32; 3]]) -> Arc<Mesh> {
    Arc::new(Mesh::new(points.to_vec(), triangles.to_vec()).unwrap())
}

/// The mesh in a file, as the runtime holds it.
fn read(path: &Path) -> Arc<Mesh> {
    let mesh = setka::Mesh::read(path).unwrap();
    mesh_of(mesh.points(), mesh.triangles())
}
