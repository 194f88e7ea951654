//! Files of Gmsh and Triangle: as they are written, and as they are damaged.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use setka_common::Diagnostic;
use setka_runtime::mesh::Mesh;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const NODE: &str =
    "# a square\n4 2 1 1\n1 0 0 0.5 1\n2 1 0 0.5 1 # a corner\n\n3 1 1 0.5 1\n4 0 1 0.5 1\n";
const ELE: &str = "2 3 1\n1 1 2 3 7.5\n2 1 4 3 7.5\n# the end\n";
const LISTS: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n\
    $Nodes\n4\n10 0 0 0\n20 1 0 0\n40 1 1 0\n30 0 1 0\n$EndNodes\n\
    $Elements\n2\n1 2 2 1 1 10 20 40\n2 2 2 1 1 10 30 40\n$EndElements\n";
const BLOCKS: &str = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n\
    $Nodes\n1 4 10 40\n2 1 0 4\n10\n20\n40\n30\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n$EndNodes\n\
    $Elements\n1 2 1 2\n2 1 2 2\n1 10 20 40\n2 10 30 40\n$EndElements\n";

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/data/meshes")
        .join(name)
}

/// Writes files, and reads the mesh by the name of the first.
fn read(files: &[(&str, &[u8])]) -> Result<Mesh, Diagnostic> {
    let folder = tempfile::tempdir().unwrap();
    for (name, contents) in files {
        std::fs::write(folder.path().join(name), contents).unwrap();
    }
    Mesh::read(&folder.path().join(files[0].0)).map_err(|mut error| {
        if let Some(excerpt) = &mut error.excerpt {
            excerpt.file = Path::new(&excerpt.file)
                .file_name()
                .unwrap()
                .display()
                .to_string();
        }
        error
    })
}

fn read_gmsh(text: &str) -> Result<Mesh, Diagnostic> {
    read(&[("a.msh", text.as_bytes())])
}

fn read_triangle(node: &str, ele: &str) -> Result<Mesh, Diagnostic> {
    read(&[("a.1.node", node.as_bytes()), ("a.1.ele", ele.as_bytes())])
}

/// A mesh by way of Triangle's files, numbered from 0.
pub fn mesh_of(points: &[[f64; 2]], triangles: &[[u32; 3]]) -> Arc<Mesh> {
    let mut node = format!("{} 2 0 0\n", points.len());
    for (number, [x, y]) in points.iter().enumerate() {
        writeln!(node, "{number} {x} {y}").unwrap();
    }
    let mut ele = format!("{} 3 0\n", triangles.len());
    for (number, [a, b, c]) in triangles.iter().enumerate() {
        writeln!(ele, "{number} {a} {b} {c}").unwrap();
    }
    Arc::new(read_triangle(&node, &ele).unwrap())
}

#[test]
fn every_format_keeps_the_order_of_the_file() {
    for mesh in [
        read_gmsh(LISTS),
        read_gmsh(BLOCKS),
        read_gmsh(&BLOCKS.replace('\n', " \r\n").replace(' ', "\t")),
        read_triangle(NODE, ELE),
        read(&[("a.ele", ELE.as_bytes()), ("a.node", NODE.as_bytes())]),
    ] {
        let mesh = mesh.unwrap();
        assert_eq!(
            mesh.points(),
            [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]
        );
        assert_eq!(mesh.triangles(), [[0, 1, 2], [0, 3, 2]]);
        assert_eq!(
            mesh.node_areas(),
            [1.0 / 3.0, 1.0 / 6.0, 1.0 / 3.0, 1.0 / 6.0]
        );
    }
}

#[test]
fn what_gmsh_writes_is_read() {
    let plates = [
        "plate-22.msh",
        "plate-41.msh",
        "plate-22-all.msh",
        "plate-41-all.msh",
    ];
    let halves = ["half-22.msh", "half-41.msh"];
    for (names, counts, area) in [
        (&plates[..], [25, 16, 34], 1.875),
        (&halves, [12, 8, 14], 1.0),
    ] {
        let first = Mesh::read(&data(names[0])).unwrap();
        let boundary = first.on_boundary().iter().filter(|&&on| on).count();
        assert_eq!(
            [first.points().len(), boundary, first.triangles().len()],
            counts
        );
        assert!((first.node_areas().iter().sum::<f64>() - area).abs() < 1e-12);
        for name in names {
            let mesh = Mesh::read(&data(name)).unwrap();
            assert_eq!(mesh.points(), first.points(), "{name}");
            assert_eq!(mesh.triangles(), first.triangles(), "{name}");
        }
    }
}

#[test]
fn faults_are_shown_at_their_lines() {
    let lists = |from, to| read_gmsh(&LISTS.replacen(from, to, 1));
    let blocks = |from, to| read_gmsh(&BLOCKS.replacen(from, to, 1));
    let written = |name| read(&[(name, &std::fs::read(data(name)).unwrap())]);
    let results = [
        written("binary.msh"),
        written("curved.msh"),
        written("quadrangles.msh"),
        written("plate.geo"),
        lists("2.2", "4"),
        lists("30 0 1 0", "30 0.3 0.3 0"),
        lists("10 30 40", "10 10 40"),
        lists("10 30 40", "10 31 40"),
        lists("10 30 40", "10 20 30"),
        lists("10 30 40", "10 30"),
        lists("10 30 40", "10 30 40 20"),
        lists("30 0 1 0", "20 0 1 0"),
        lists("30 0 1 0", "30 0 1 0.5"),
        lists("30 0 1 0", "30 0 nan 0"),
        lists("30 0 1 0", "30 0 1,0 0"),
        lists("\n4\n", "\n999999999999\n"),
        lists("\n4\n", "\n3\n"),
        lists("$EndElements\n", ""),
        blocks("1 4 10 40", "1 5 10 40"),
        blocks("2 1 0 4", "2 1 0 5"),
        blocks("2 1 2 2", "2 1 2 1"),
        blocks("2 1 2 2", "1 1 1 2"),
        blocks("2 1 2 2", "3 1 4 2"),
        read_triangle(NODE, &ELE.replace("1 4 3", "0 4 3")),
        read_triangle(NODE, &ELE.replace("2 3 1", "2 6 1")),
        read_triangle(NODE, &ELE.replace("2 3 1", "1 3 1")),
        read_triangle(&NODE.replace("4 2 1 1", "4 3 0 1"), ELE),
        read_triangle(&NODE.replace("4 2 1 1", "5 2 1 1"), ELE),
    ];
    let messages = results.map(|result| result.unwrap_err().to_string());
    insta::assert_snapshot!(messages.join("\n\n"));
}

#[test]
fn a_missing_half_of_a_pair_is_named() {
    let error = read(&[("a.node", NODE.as_bytes())]).unwrap_err();
    assert!(error.message.contains("a.ele"), "{error}");
}

/// Replaces some fields and line breaks with troublesome ones, and may cut the end off.
fn damaged(text: String) -> impl Strategy<Value = Vec<u8>> {
    let known = select(vec![
        "",
        "\n",
        "0 ",
        "1 ",
        "2 ",
        "3\n",
        "-1 ",
        "1e308 ",
        "1e-320 ",
        "inf ",
        "# ",
        "$Nodes\n",
        "$Elements\n",
        "$EndNodes\n",
        "4294967296 ",
        "18446744073709551615 ",
        "я\u{a0}",
        "\r",
    ]);
    let piece =
        prop_oneof![9 => known.prop_map(Vec::from), 1 => any::<[u8; 3]>().prop_map(Vec::from)];
    let edits = prop::collection::vec((any::<Index>(), piece), 0..3);
    (edits, prop::option::weighted(0.1, any::<Index>())).prop_map(move |(edits, cut)| {
        let mut pieces: Vec<_> = text.split_inclusive([' ', '\n']).map(Vec::from).collect();
        for (place, piece) in edits {
            *place.get_mut(&mut pieces) = piece;
        }
        let mut bytes = pieces.concat();
        bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len())));
        bytes
    })
}

fn damaged_gmsh() -> impl Strategy<Value = Vec<u8>> {
    let written = |name| std::fs::read_to_string(data(name)).unwrap();
    let texts = vec![
        LISTS.into(),
        BLOCKS.into(),
        written("plate-22-all.msh"),
        written("half-41.msh"),
    ];
    select(texts).prop_flat_map(damaged)
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(1000))]

    #[test]
    fn a_damaged_file_gives_a_sound_mesh_or_an_error(
        msh in damaged_gmsh(),
        node in damaged(NODE.into()),
        ele in damaged(ELE.into()),
    ) {
        for result in [read(&[("a.msh", &msh)]), read(&[("a.node", &node), ("a.ele", &ele)])] {
            match result {
                Ok(mesh) => prop_assert!(mesh.node_areas().iter().all(|a| a.is_finite() && *a > 0.0)),
                Err(error) => prop_assert!(error.to_string().starts_with("error")),
            }
        }
    }
}
