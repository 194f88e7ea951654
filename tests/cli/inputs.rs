//! Data files and meshes that are easy to misread, through the command.

use crate::{Ended, Folder};

/// Runs a scheme of `inputs/faults` on each back end.
fn on_each_back_end(folder: &Folder, scheme: &str, flags: &str) -> [Ended; 2] {
    ["vm", "native"].map(|backend| {
        folder
            .setka(&format!(
                "run @/tests/cli/inputs/faults/{scheme}.setka --backend {backend} {flags}"
            ))
            .done()
    })
}

#[test]
fn the_right_column_is_read_however_the_table_is_headed() {
    let folder = Folder::new();
    for scheme in [
        "units", "tabs", "percent", "comma", "comment", "fortran", "nohead",
    ] {
        for ended in on_each_back_end(&folder, scheme, "--out - --at 0") {
            assert_eq!(ended.out, "x,u\n0,300\n0.5,310\n1,320\n", "{scheme}");
        }
    }
}

#[test]
fn coordinates_with_units_place_the_values() {
    for ended in on_each_back_end(&Folder::new(), "tight", "--out - --at 0") {
        assert_eq!(
            ended.out,
            "x,y,u\n0,0,1\n0.5,0,3\n1,0,5\n0,1,2\n0.5,1,4\n1,1,6\n"
        );
    }
}

#[test]
fn a_seam_in_a_mesh_is_warned_of() {
    let folder = Folder::new();
    let mesh = "--mesh @/tests/cli/inputs/faults/two.msh";
    for ended in on_each_back_end(&folder, "seam", mesh) {
        ended.with(
            0,
            "warning: the node at (0.5, 0) coincides with another, and so do 4 more",
        );
    }
    folder
        .setka(&format!(
            "check @/tests/cli/inputs/faults/seam.setka {mesh}"
        ))
        .with(0, "coincides");
}

#[test]
fn an_unknown_may_be_named_as_the_triangles_are() {
    let folder = Folder::new();
    for backend in ["vm", "native"] {
        let scheme = "@/tests/cli/inputs/faults/name-clash.setka";
        folder
            .setka(&format!("run {scheme} --backend {backend} --out a.npz"))
            .done();
        let archive = folder.bytes("a.npz");
        let named = |name| crate::formats::array(&crate::formats::entry(&archive, name)).1;
        let expected = named("x")
            .into_iter()
            .zip(named("y"))
            .map(|(x, y)| 1.0 + x + 10.0 * y);
        let values = named("triangles");
        assert_eq!(values.len(), expected.len());
        assert!(
            values
                .iter()
                .zip(expected)
                .all(|(value, expected)| (value - expected).abs() < 1e-14)
        );
        let triangles = crate::formats::entry(&archive, "triangles_");
        assert_eq!(npyz::NpyFile::new(&triangles[..]).unwrap().shape()[1], 3);
    }
}

#[test]
fn an_accented_subscript_gets_braces_in_latex() {
    let folder = Folder::new();
    folder
        .setka("report @/tests/cli/inputs/faults/accent.md --out a.tex")
        .done();
    let source = folder.text("a.tex");
    assert!(source.contains(r"\(u_{\bar{x} }\)"), "{source}");
}

#[test]
fn a_study_reads_an_array_and_notices_its_change() {
    let folder = Folder::new();
    folder.write("rod.setka", "grid x in [0, 1] step h = 0.5\ntime t in [0, 1] step τ = 1\nunknown u\nu everywhere: û = u\ninitial u from \"u.npy\"\nwatch peak = max(u)");
    for (file, peak) in [("line.npy", 320.0), ("type-int8.npy", 100.0)] {
        let written = crate::repository()
            .join("tests/cli/inputs/written")
            .join(file);
        folder.write("u.npy", std::fs::read(written).unwrap());
        let ended = folder
            .setka("study rod.setka --vary tau=1,0.5 --journal a.journal --json")
            .done();
        assert_eq!(ended.json()["cells"][1]["watch"]["peak"], peak);
    }
}
