//! Data files as fields on small grids.

mod programs;
mod written;

use proptest::prelude::*;
use setka::{Backend, Case, Mesh, Options, Scheme};
use std::cell::RefCell;
use std::collections::HashMap;

const HALVES: [f64; 3] = [0.0, 0.5, 1.0];

thread_local! {
    static FOLDER: tempfile::TempDir = tempfile::tempdir().unwrap();
    /// By their grids, for compiling takes far longer than reading.
    static CASES: RefCell<HashMap<String, Case>> = RefCell::default();
}

/// Layer 0 of `u`, the one unknown of a scheme on this grid or mesh, from a file with these bytes.
fn read_in(bytes: impl AsRef<[u8]>, space: String, options: Options) -> Result<Vec<f64>, String> {
    let [file, scheme] =
        FOLDER.with(|folder| ["data", "s.setka"].map(|name| folder.path().join(name)));
    std::fs::write(&file, bytes).unwrap();
    let compile = |space: &String| {
        let rest = "time t in [0, 1] step τ = 1; unknown u; u everywhere: û = u";
        std::fs::write(&scheme, format!("{space}; {rest}; initial u from \"data\"")).unwrap();
        Scheme::from_file(&scheme).unwrap().case(None).unwrap()
    };
    let case =
        CASES.with_borrow_mut(|cases| cases.entry(space).or_insert_with_key(compile).clone());
    match case.start(&options.backend(Backend::Vm)) {
        Ok(run) => Ok(run.field("u").unwrap()),
        Err(error) => Err(error.to_string().replace(file.to_str().unwrap(), "data")),
    }
}

/// The same on a grid with these nodes along x, y and z.
fn read_on(bytes: impl AsRef<[u8]>, axes: &[&[f64]]) -> Result<Vec<f64>, String> {
    let line = |(name, nodes): (&str, &&[f64])| {
        let nodes: Vec<_> = nodes.iter().map(f64::to_string).collect();
        format!("grid {name} nodes {}", nodes.join(", "))
    };
    let lines: Vec<_> = ["x", "y", "z"].into_iter().zip(axes).map(line).collect();
    read_in(bytes, lines.join("; "), Options::default())
}

fn read(text: impl AsRef<[u8]>, nodes: &[f64]) -> Result<Vec<f64>, String> {
    read_on(text, &[nodes])
}

#[test]
fn spreadsheets_of_any_country_give_the_same_values() {
    for text in [
        "x,u\n0,1.5\n0.5,-2\n1,1234.5\n",
        "\u{FEFF}x;u\r\n0;1,5\r\n0,5;−2\r\n1;1\u{A0}234,5\r\n",
        "sep=;\nx;u\n0;1,5\n0,5;-2\n1;1.234,5",
        "Profile of u, run 3\n\nx\tu\t\n\t\t\n1\t1,234.5\n0\t1.5\n0.5\t-2E+00\n\n",
        "u;;\n;;\nx (m);v;u (m/s)\n0;a;1,5\n0,5;b;-2\n1;c;1234,5\n",
        "\"X\",\"u\"\n\"0\",\"1,5\"\n\"0,5\",\"-2\"\n\"1\",\"1234,5\"\n",
        "x, u\n1, 1234.5\n0.5, -2\n0, 1.5\n",
        "u, x\n1234.5, 1\n-2, 0.5\n1.5, 0\n",
        "# x u\n0.0   1.5\n0.5  -2.0\n1.0   1234.5\n",
        "# x,u\n0,1.5\n# a note\n0.5,-2\n1,1234.5\n",
        "u\n1,5\n-2\n1234,5\n",
        "1.5\n-2\n\n1234.5\n",
        "t,x,u\n0,0,9\n0,0.5,9\n0,1,9\n2,0,1.5\n2,0.5,-2\n2,1,1234.5\n",
        "x,H,u\n0,,1.5\n0.25,7,\n0.5,,-2\n0.75,7,\n1,,1234.5\n",
        "x,u\n0,1.5\n0.25,9\n0.5,-2\n0.75,9\n1,1234.5\n",
    ] {
        assert_eq!(read(text, &HALVES), Ok(vec![1.5, -2.0, 1234.5]), "{text}");
    }
    let in_1251 = b"\xD1\xEA\xEE\xF0\xEE\xF1\xF2\xFC\nx;u\n0;1,125\n0,5;2\n1;3\n";
    assert_eq!(read(in_1251, &HALVES), Ok(vec![1.125, 2.0, 3.0]));
}

#[test]
fn bad_files_are_refused_with_the_cause() {
    for (text, causes) in [
        (
            "x,u\n0,1\n\n0.5,NaN\n1,3",
            ["`NaN` is not a finite number", "4 | 0.5,NaN"],
        ),
        (
            "x,u\n0,1\n0.5,#N/A\n1,3",
            ["`#N/A` is not a finite number", "3 |"],
        ),
        ("x,u\n0,1\n0.5,1e999\n1,3", ["not a finite number", "3 |"]),
        ("x;u\n0;1\n0,5;1 2\n1;3", ["not a finite number", "3 |"]),
        (
            "x;u\n0;1\n0,5;01.02.2024\n1;3",
            ["not a finite number", "3 |"],
        ),
        ("x,u\n0,1\n,2\n1,3", ["a number is missing", "3 |"]),
        ("u\n1,234\n2\n3", ["could be 1.234 or 1234", "2 |"]),
        (
            "x,u\n0,\"1,234\"\n0.5,2\n1,3",
            ["could be 1.234 or 1234", "2 |"],
        ),
        (
            "x;u\n0;1.234\n0,5;2\n1;3",
            ["could be 1.234 or 1234", "2 |"],
        ),
        (
            "x,u\n0,1\n0,5,2\n1,3",
            ["more cells than the header", "3 |"],
        ),
        ("x,u\n0,1\n1,3", ["at the node x = 0.5", "2 of the 3"]),
        ("x,u\n0,1\n0.5,\n1,3", ["at the node x = 0.5", "2 of the 3"]),
        (
            "x,u\n0,1\n0.51,2\n1,3",
            ["at the node x = 0.5", "not interpolated"],
        ),
        (
            "t,x,u\n0,0,1\n0,0.5,1\n0,1,1\n1,0,2",
            ["at the node x = 0.5", "1 of the 3"],
        ),
        (
            "x,u\n0,1\n0.5,2\n1,3\n0.5,4",
            ["two values at the node x = 0.5", "line 3"],
        ),
        ("x,v\n0,1\n0.5,2\n1,3", ["no column headed `u`", "1 | x,v"]),
        ("0,1\n1,2\n2,3", ["no column headed `u`", "1 |"]),
        ("x,u,u\n0,1,2", ["two columns are headed `u`", "1 |"]),
        ("u\n1\n2", ["2 values of `u`", "3 nodes"]),
        ("", ["0 values of `u`", "3 nodes"]),
    ] {
        let error = read(text, &HALVES).unwrap_err();
        assert!(causes.iter().all(|cause| error.contains(cause)), "{error}");
    }
}

#[test]
fn rounding_is_allowed_for_but_another_grid_is_not_taken() {
    let thirds = [0.0, 1.0 / 3.0, 2.0 / 3.0];
    assert_eq!(
        read("x,u\n0,1\n0.33,2\n0.67,3\n1,1", &thirds),
        Ok(vec![1.0, 2.0, 3.0])
    );
    let hundredths: String = (0..=100)
        .map(|m| format!("{},{m}\n", f64::from(m) / 100.0))
        .collect();
    assert!(
        read(format!("x,u\n{hundredths}"), &thirds)
            .unwrap_err()
            .contains("x = 0.333")
    );
    assert!(
        read("x,u\n0,1\n0.1,2\n0.2,3", &[0.05, 0.15])
            .unwrap_err()
            .contains("x = 0.05")
    );
    let graded = [1e-9 / 3.0, 1e-6 / 3.0, 1e3 / 3.0];
    assert_eq!(
        read("x,u\n3.333e-10,1\n3.333e-7,2\n333.3,3", &graded),
        Ok(vec![1.0, 2.0, 3.0])
    );
}

#[test]
fn all_coordinates_are_needed_or_none() {
    let on_square = |text| read_on(text, &[&[0.0, 1.0], &[0.0, 1.0]]);
    assert_eq!(
        on_square("y,x,u\n0,0,1\n1,0,3\n0,1,2\n1,1,4"),
        Ok(vec![1.0, 2.0, 3.0, 4.0])
    );
    assert!(
        on_square("x,u\n0,1\n1,2\n0,3\n1,4")
            .unwrap_err()
            .contains("coordinate `y`")
    );
}

proptest! {
    #[test]
    fn scattered_nodes_are_found_in_any_order(
        area in 0.5..2.0,
        keys in prop::collection::vec(any::<u32>(), 200),
        decimals in 3..17usize,
    ) {
        let mesh = Mesh::generate([[0.0, 6.5]; 2], area, 20.0).unwrap();
        let count = mesh.points().len();
        let mut order: Vec<_> = (0..count).collect();
        order.sort_by_key(|&node| keys[node]);
        let row = |&node: &usize| {
            let [x, y] = mesh.points()[node];
            format!("{x:.decimals$},{y:.decimals$},{node}\n")
        };
        let text = format!("x,y,u\n{}", order.iter().map(row).collect::<String>());
        let mut options = Options::default();
        options.setup.mesh = Some(mesh.into());
        let space = "mesh x, y in [0, 6.5], [0, 6.5] area A = 1".to_owned();
        prop_assert_eq!(read_in(text, space, options), Ok((0..count).map(|node| node as f64).collect()));
    }

    #[test]
    fn any_text_gives_finite_values_or_an_error(text in "(sep=.\n)?(t[,;])?x[,; ]u\n(1[,; ]7\n)?[-0-9e.,;\"\n\t é#]{0,40}") {
        if let Ok(values) = read(text, &[0.0, 1.0]) {
            prop_assert!(values.len() == 2 && values.iter().all(|value| value.is_finite()));
        }
    }
}
