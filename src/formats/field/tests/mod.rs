//! Data files as fields on small grids.

mod programs;
mod written;

use super::*;
use proptest::prelude::*;

const HALVES: [f64; 3] = [0.0, 0.5, 1.0];

/// Reads `u`, the one unknown of a scheme, from a file with these bytes.
fn read_on(
    bytes: impl AsRef<[u8]>,
    axes: &[&str],
    coordinates: &[Vec<f64>],
) -> Result<Vec<f64>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let nodes = Nodes::new(coordinates);
    let lattice: usize = (0..axes.len())
        .map(|axis| nodes.levels(axis).len())
        .product();
    let field = Field {
        file: "data",
        names: Names {
            value: "u",
            axes: axes.to_vec(),
            times: vec!["t"],
            others: vec!["u"],
        },
        is_renamed: false,
        is_on_mesh: lattice != coordinates[0].len(),
        half: [false; AXES],
        coordinates,
        nodes,
    };
    let values = Contents::read(file.path()).and_then(|contents| field.read(contents));
    values.map_err(|error| error.to_string())
}

fn read(text: impl AsRef<[u8]>, nodes: &[f64]) -> Result<Vec<f64>, String> {
    read_on(text, &["x"], &[nodes.to_vec()])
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
    let square = [vec![0.0, 1.0, 0.0, 1.0], vec![0.0, 0.0, 1.0, 1.0]];
    let on_square = |text| read_on(text, &["x", "y"], &square);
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
        shifts in prop::collection::vec((0.0..0.5, 0.0..0.5), 49),
        order in Just((0..49).collect::<Vec<usize>>()).prop_shuffle(),
        decimals in 3..17usize,
    ) {
        let x: Vec<f64> = (0..49).map(|node| (node / 7) as f64 + shifts[node].0).collect();
        let y: Vec<f64> = (0..49).map(|node| (node % 7) as f64 + shifts[node].1).collect();
        let row = |&node: &usize| format!("{:.decimals$},{:.decimals$},{node}\n", x[node], y[node]);
        let text = format!("x,y,u\n{}", order.iter().map(row).collect::<String>());
        prop_assert_eq!(read_on(text, &["x", "y"], &[x, y]), Ok((0..49).map(f64::from).collect()));
    }

    #[test]
    fn any_text_gives_finite_values_or_an_error(text in "(sep=.\n)?(t[,;])?x[,; ]u\n[-0-9e.,;\"\n\t é#]{0,40}") {
        if let Ok(values) = read(text, &[0.0]) {
            prop_assert!(values.len() == 1 && values[0].is_finite());
        }
    }
}
