//! A mistake in one statement does not hide those in others, nor cause false ones.

fn lines_with_mistakes(text: &str) -> Vec<usize> {
    let errors = setka::Scheme::from_text("wrong", text).err().unwrap().0;
    let lines = errors.into_iter().map(|error| error.excerpt.unwrap().line);
    lines.collect()
}

#[test]
fn a_broken_row_does_not_hide_an_unknown_name() {
    let text = "
        grid x in [0, 1] step h = 0.1; unknown u
        u inside: u_xx̄ = 1 + * 2
        u on boundary: u = qq
        watch a = sin(1, 2)";
    assert_eq!(lines_with_mistakes(text), [3, 4, 5]);
}

#[test]
fn a_broken_declaration_does_not_make_its_names_unknown() {
    for broken in [
        "param a = * 2",
        "let a = (2",
        "parm a = 2",
        "param a = 1/2x^",
    ] {
        let text =
            format!("grid x in [0, 1] step h = 0.1; unknown u\n{broken}\nu everywhere: u = a");
        assert_eq!(lines_with_mistakes(&text), [2], "{broken}");
    }
}
