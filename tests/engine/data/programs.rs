//! Text as programs write it, and text that could be read in two ways.

use super::{HALVES, read, read_on};

/// Reads a field on x = 0, 0.5, 1 and these y.
fn read_plane(text: &str, ys: &[f64]) -> Result<Vec<f64>, String> {
    read_on(text, &[&HALVES, ys])
}

/// Fails with every text that does not give these values.
#[track_caller]
fn all_give(values: &[f64], read: impl Fn(&str) -> Result<Vec<f64>, String>, texts: &[&str]) {
    let wrong = texts.iter().filter_map(|text| match read(text) {
        Ok(found) if found == values => None,
        Ok(found) => Some(format!("{text:?} gives {found:?}")),
        Err(error) => Some(format!("{text:?} gives\n{error}")),
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

/// Fails with every text that is not refused in its words.
#[track_caller]
fn all_fail(read: impl Fn(&str) -> Result<Vec<f64>, String>, cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(text, cause)| match read(text) {
        Err(error) if error.contains(cause) => None,
        Ok(found) => Some(format!("{text:?} gives {found:?}")),
        Err(error) => Some(format!("{text:?} gives\n{error}")),
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

fn read_line(text: &str) -> Result<Vec<f64>, String> {
    read(text, &HALVES)
}

#[test]
fn headings_are_matched_to_the_width_of_the_data() {
    let headers = [
        "x (m) p (Pa) u (K)",
        "# x(m) p(Pa) u(K)",
        "% x [m] p [kg m^-1 s^-2] u [K]",
        "x, m p, Pa u, K",
        "x, m, p, Pa, u, K",
        "x / m  total pressure  u / K",
        "X/m\t\tp\t\tu",
        "#x,p,u",
        "! x; p; u",
        "# columns: x p u",
        "\"x\" \"total pressure\" \"u\"",
        "# u at the start\n# x p u\n# u = 300\n# initial u K",
        "x p u\n(m) (Pa) (K)",
    ];
    let bodies = [" ", "\t", ",", ";", ", ", " | "]
        .map(|gap| "1 7 320\n0 7 300\n0.5 7 310\n".replace(' ', gap));
    let texts: Vec<_> = headers
        .iter()
        .flat_map(|header| bodies.iter().map(move |body| format!("{header}\n{body}")))
        .collect();
    all_give(
        &[300.0, 310.0, 320.0],
        read_line,
        &texts.iter().map(String::as_str).collect::<Vec<_>>(),
    );
}

#[test]
fn a_line_is_read_as_each_program_writes_it() {
    all_give(
        &[300.0, 310.0, 320.0],
        read_line,
        &[
            // MATLAB
            "   0.0000000e+00   3.0000000e+02\n   5.0000000e-01   3.1000000e+02\n   1.0000000e+00   3.2000000e+02\n",
            "   3.0000000e+02\t   3.1000000e+02\t   3.2000000e+02\t\n",
            "300,310,320\n",
            "0,300\n0.5,310\n1,320\n",
            "Var1,Var2\n0,300\n0.5,310\n1,320\n",
            "Var1\n300\n310\n320\n",
            "% made by solve.m\n% u v\n300 7\n310 7\n320 7\n",
            "# Created by Octave\n# name: u\n# type: matrix\n# rows: 1\n# columns: 3\n 300 310 320\n",
            // Excel
            "0;300\n0,5;310\n1;320\n",
            "0\t300\r\n0,5\t310\r\n1\t320\r\n",
            ";;\n;0;300\n;0,5;310\n;1;320\n",
            "sep=,\n0,300\n0.5,310\n1,320\n",
            "\"x, m\",\"u, K\"\n0,300\n0.5,310\n1,320\n",
            "u, K;v, m/s\n300,0;7,5\n310,0;7,5\n320,0;7,5\n",
            "\"x\n(m)\",u\n1,320\n0.5,310\n0,300\n",
            "x\t\tu\n0\t7\t300\n0.5\t7\t310\n1\t7\t320\n",
            "x,u\nm,K\n0,300\n0.5,310\n1,320\n",
            // Fortran
            "x u\n0.0d0 3.0Q2\n.5D0 0.31+003\n1. 3200.-001\n",
            // By hand
            "x\tu\tv\n0\t\t300\t\t7\n0.5\t\t310\t\t7\n1\t\t320\t\t7\n",
            "x u\n0 300 # wall\n0.5 310\n#0.7 999\n1 320\nend\n",
            "x u note\n0 300 wall\n0.5 310\n1 320\n",
            "x,u,note\n0,300\n0.5,310\n1,320\n",
            "id,x,u\n#1,0,300\n#2,0.5,310\n#3,1,320\n",
            "# initial u\n0 300\n0.5 310\n1 320\n",
            "# values of u along the rod\n0 300\n0.5 310\n1 320\n",
            "# initial u\nu,pressure\n# u in K\n300,7\n310,7\n320,7\n",
            "#u(K) note\n300,0\ta\n310,0\tb\n320,0\tc\n",
            "u (K),p\n300,101\n310,202\n320,303\n",
            "u, K\n300.000\n310.000\n320.000\n",
            "% u,note\n3,0e2\ta\n3,1e2\tb\n3,2e2\tc\n",
            "# temperature\n300\n310\n320\n",
            "# u\n300.000\n310.000\n320.000\n",
            "u (K) v (m)\n300 310\n310 310\n320 310\n",
            // Columns that are not recognised, and agree with the order of the nodes or are no coordinates
            "r,u\n0,300\n0.5,310\n1,320\n",
            "i u v\n1 300 9\n2 310 8\n3 320 7\n",
        ],
    );
}

#[test]
fn what_could_be_misread_is_refused() {
    all_fail(
        read_line,
        &[
            (
                "# x u\n0 7 300\n0.5 7 310\n1 7 320",
                "2 headings, but the row in line 2 has 3 cells",
            ),
            ("x m u K\n0 300\n0.5 310\n1 320", "4 headings"),
            ("# x v u\n0 300\n0.5 310\n1 320", "3 headings"),
            ("a,u,b,c\n300,7,9\n310,7,9\n320,7,9", "4 headings"),
            (
                "x u v\n0 300 7\n0.5 7\n1 320 7",
                "fewer cells than the header",
            ),
            ("# x v\n0 300\n0.5 310\n1 320", "no column headed `u`"),
            (
                "Initial u\nx v\n0 300\n0.5 310\n1 320",
                "`v` is not a finite number",
            ),
            (
                "# u profile\n0 300\n0.5 310\n1 320",
                "above a column of coordinates",
            ),
            ("# u v\n# v u\n300 7\n310 7\n320 7", "could be the header"),
            (
                "u, K\n300,5\n310,5\n320,5",
                "two columns, or one with a unit",
            ),
            (
                "x\t\tu\tv\n0\t300\t7\t\n0.5\t310\t7\t\n1\t320\t7\t",
                "tabs in a row",
            ),
            (
                "0 300 7\n0.5 310 7\n1 320 7",
                "do not tell which are the values",
            ),
            ("300 7\n310 7\n320 7", "not the nodes' coordinates"),
            ("0 300\n0.1 310\n0.2 320", "x = 0.5"),
            ("0 300\n0.5\n1 320", "fewer cells than the first"),
            ("0\n300.0\n310.0\n320.0", "header=False"),
            ("x u\n0 300\n0.5 *******\n1 320", "asterisks"),
            ("x u\n0 300\n0.5*******\n1 320", "asterisks"),
            ("300\n#N/A\n310\n320", "`#N/A` is not a finite number"),
            ("0,\n0.5,\n1,", "empty cells"),
            ("0 300\n0.5 nan\n1 320", "`nan` is not a finite number"),
            ("# x y type\n0 300 i\n0.5 0 u\n1 320 i", "undefined"),
            (
                "s,u\n1,320\n0.5,310\n0,300",
                "`s` in data looks like a coordinate",
            ),
            (
                "x_mm,u\n0,300\n500,310\n1000,320",
                "`x_mm` in data looks like a coordinate",
            ),
            (
                "Position,u\n0,300\n0.1,310\n0.2,320",
                "looks like a coordinate",
            ),
            (
                ",u\n2,320\n1,310\n0,300",
                "with no heading in data looks like a coordinate",
            ),
            ("# initial u\n# u v w\n300 7\n310 7\n320 7", "3 headings"),
            ("xs,u\n0,300\n2,310\n4,320", "looks like a coordinate"),
            ("x(m),u\n0,300\n0.1,310\n0.2,320", "x = 0.5"),
        ],
    );
}

#[test]
fn a_matrix_has_a_row_for_each_y() {
    let read = |text: &str| read_plane(text, &[0.0, 1.0]);
    all_give(
        &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0],
        read,
        &[
            "1,2,3\n4,5,6\n",
            "# u\n1 2 3\n4 5 6\n",
            "1,0;2,0;3,0\n4,0;5,0;6,0\n",
            "u1,u2,u3\n1,2,3\n4,5,6\n",
            "1\n2\n3\n4\n5\n6\n",
            " 1 2 3 4\n 5 6\n",
            "y\\x,0,0.5,1\n1,4,5,6\n0,1,2,3\n",
            ",0.0,1.0\n0.0,1,4\n0.5,2,5\n1.0,3,6\n",
            "3 0 0.5 1\n0 1 2 3\n1 4 5 6\n",
            "   0  1  2\n0  1  2  3\n1  4  5  6\n",
            "i,j,u\n1,1,1\n2,1,2\n3,1,3\n1,2,4\n2,2,5\n3,2,6\n",
        ],
    );
    all_fail(
        read,
        &[
            ("1 4\n2 5\n3 6\n", "transposed"),
            (",0,1\n0,1,4\n1,2,5\n2,3,6\n", "transposed"),
            ("1 2 3\n4 5 6\n7 8 9\n", "has 2 rows of 3 numbers"),
            ("1,,3\n4,5,6\n", "a number is missing"),
            (",0,0.4,1\n0,1,2,3\n1,4,5,6\n", "x = 0.5"),
            (
                "i,j,u\n1,1,1\n1,2,4\n2,1,2\n2,2,5\n3,1,3\n3,2,6\n",
                "looks like a coordinate",
            ),
            (
                "a,b,u\n0,0,1\n0,9,4\n4,0,2\n4,9,5\n8,0,3\n8,9,6\n",
                "looks like a coordinate",
            ),
        ],
    );
}

#[test]
fn a_square_grid_is_not_transposed_unawares() {
    let values: Vec<f64> = (0..9).map(f64::from).collect();
    let table = |header: &str| {
        let row = |point: usize| {
            format!(
                "{},{},{}\n",
                HALVES[point / 3],
                HALVES[point % 3],
                point % 3 * 3 + point / 3
            )
        };
        format!("{header}{}", (0..9).map(row).collect::<String>())
    };
    let read = |text: &str| read_plane(text, &HALVES);
    all_give(
        &values,
        read,
        &[
            "0 1 2\n3 4 5\n6 7 8",
            &table(""),
            &table("x[m],y[m],u\n"),
            "x,0,0.5,1\n0,0,3,6\n0.5,1,4,7\n1,2,5,8",
        ],
    );
    all_fail(
        read,
        &[
            (&table("a,b,u\n"), "looks like a coordinate"),
            (&table("x_m,y_m,u\n"), "looks like a coordinate"),
        ],
    );
}

#[test]
fn the_planes_of_a_box_follow_one_another() {
    let read = |text: &str| read_on(text, &[&[0.0, 1.0][..]; 3]);
    all_give(
        &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0],
        read,
        &["0 1\n2 3\n\n4 5\n6 7\n"],
    );
}
