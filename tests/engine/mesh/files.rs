//! Files of Gmsh and Triangle: as they are written, and as they are damaged.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use setka::{Diagnostic, Mesh};
use std::fmt::Write;
use std::path::{Path, PathBuf};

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
        .join("tests/engine/mesh/data")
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
pub fn mesh_of(points: &[[f64; 2]], triangles: &[[u32; 3]]) -> Mesh {
    let mut node = format!("{} 2 0 0\n", points.len());
    for (number, [x, y]) in points.iter().enumerate() {
        writeln!(node, "{number} {x} {y}").unwrap();
    }
    let mut ele = format!("{} 3 0\n", triangles.len());
    for (number, [a, b, c]) in triangles.iter().enumerate() {
        writeln!(ele, "{number} {a} {b} {c}").unwrap();
    }
    read_triangle(&node, &ele).unwrap()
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
fn binary_and_higher_order_files_give_the_mesh_of_the_corners() {
    for (first, name, nodes) in [
        ("plate-41.msh", "binary.msh", 3),
        ("plate-22.msh", "curved.msh", 6),
        ("disc.msh", "disc-22-binary.msh", 3),
        ("disc.msh", "disc-22-binary-3.msh", 10),
        ("disc.msh", "disc-41-binary-2.msh", 6),
        ("disc.msh", "disc-41-3.msh", 10),
    ] {
        let first = Mesh::read(&data(first)).unwrap();
        let mesh = Mesh::read(&data(name)).unwrap();
        assert_eq!(mesh.triangles(), first.triangles(), "{name}");
        // Text has 16 digits, which is one short of all.
        let mut coordinates = mesh
            .points()
            .as_flattened()
            .iter()
            .zip(first.points().as_flattened());
        assert!(coordinates.all(|(a, b)| (a - b).abs() < 1e-15), "{name}");
        assert_eq!(mesh.warnings().len(), usize::from(nodes > 3), "{name}");
        assert!(
            mesh.warnings()
                .iter()
                .all(|warning| warning.message.contains(&format!("{nodes} nodes")))
        );
    }
    let node = "6 2 0 0\n1 0 0\n2 2 0\n3 0 2\n4 1 1\n5 0 1\n6 1 0\n";
    let mesh = read_triangle(node, "1 6 0\n1 1 2 3 4 5 6\n").unwrap();
    assert_eq!(mesh.points(), [[0.0, 0.0], [2.0, 0.0], [0.0, 2.0]]);
}

#[test]
fn a_big_endian_file_is_read_and_its_faults_are_numbered() {
    let file = |last: u32| {
        let ints =
            |ints: &[u32]| -> Vec<u8> { ints.iter().flat_map(|int| int.to_be_bytes()).collect() };
        let node = |number, x: f64, y: f64| {
            [ints(&[number]), [x, y, 0.0].map(f64::to_be_bytes).concat()].concat()
        };
        let parts = [
            b"$MeshFormat\n2.2 1 8\n\0\0\0\x01\n$EndMeshFormat\n$Nodes\n3\n".to_vec(),
            [node(1, 0.0, 0.0), node(2, 1.0, 0.0), node(3, 0.0, 2.0)].concat(),
            b"\n$EndNodes\n$Elements\n1\n".to_vec(),
            ints(&[2, 1, 0, 7, 1, 2, last]),
            b"\n$EndElements\n".to_vec(),
        ];
        read(&[("a.msh", &parts.concat())])
    };
    assert_eq!(
        file(3).unwrap().points(),
        [[0.0, 0.0], [1.0, 0.0], [0.0, 2.0]]
    );
    assert!(
        file(4)
            .unwrap_err()
            .message
            .ends_with("a.msh, element 7: there is no node 4")
    );
}

#[test]
fn a_binary_file_that_is_cut_or_changed_gives_a_sound_mesh_or_an_error() {
    for name in ["disc-22-binary.msh", "disc-41-binary-2.msh"] {
        let whole = std::fs::read(data(name)).unwrap();
        for at in 0..whole.len() - 1 {
            assert!(read(&[("a.msh", &whole[..at])]).is_err(), "{name} to {at}");
            let mut changed = whole.clone();
            changed[at] ^= 0xFF;
            if let Ok(mesh) = read(&[("a.msh", &changed)]) {
                assert!(
                    mesh.node_areas()
                        .iter()
                        .all(|area| area.is_finite() && *area > 0.0)
                );
            }
        }
    }
}

#[test]
fn faults_are_shown_at_their_lines() {
    let lists = |from, to| read_gmsh(&LISTS.replacen(from, to, 1));
    let blocks = |from, to| read_gmsh(&BLOCKS.replacen(from, to, 1));
    let written = |name| read(&[(name, &std::fs::read(data(name)).unwrap())]);
    let results = [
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
        read_triangle(NODE, &ELE.replace("2 3 1", "2 4 1")),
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
