//! Every row of every bundled scheme, in coordinate form.

use crate::support::{cases, files};
use setka::Scheme;

#[test]
fn bundled_rows_keep_their_coefficients() {
    for path in files("schemes", "md") {
        let scheme = Scheme::from_file(&path).unwrap();
        // A row is shown once, under the first case that has it.
        let (mut shown, mut text) = (Vec::new(), String::new());
        for name in cases(&scheme) {
            text += &format!("# {}\n\n", name.unwrap_or("the only case"));
            for stencil in scheme.case(name).unwrap().stencils().unwrap() {
                let row = stencil.to_string();
                if !shown.contains(&row) {
                    text += &format!("{}\n\n", row.trim_end());
                    shown.push(row);
                }
            }
        }
        insta::assert_snapshot!(path.file_stem().unwrap().to_str().unwrap(), text);
    }
}
