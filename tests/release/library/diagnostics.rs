//! Errors and warnings.

use serde::Serialize;
use serde::de::DeserializeOwned;
use setka::{Diagnostic, Diagnostics, Excerpt, Scheme, Severity};
use std::error::Error;
use std::fmt::Debug;

implement!(Diagnostic, Diagnostics => Error + Clone + Eq + Send + Sync + 'static);
implement!(Diagnostics => Default + From<Diagnostic>);
implement!(Excerpt => Clone + Debug + Eq + Send + Sync + Serialize + DeserializeOwned);
implement!(Severity => Copy + Debug + Eq + Send + Sync);

#[test]
fn diagnostics_are_built_and_taken_apart() {
    let excerpt = Excerpt {
        file: String::from("a.setka"),
        line: 2_usize,
        text: String::from("two"),
        marked: 0_usize..3,
    };
    assert_eq!(Excerpt::new("a.setka", "one\ntwo", 4..7), excerpt);
    assert_eq!(Excerpt::line("a.setka", 2, "two"), Excerpt::from(&excerpt));
    let error = Diagnostic {
        severity: Severity::Error,
        message: String::from("wrong"),
        excerpt: Some(Box::new(excerpt.clone())),
        hints: vec![String::from("mend it")],
    };
    assert_eq!(
        Diagnostic::error("wrong").at(&excerpt).hint("mend it"),
        error
    );
    let rendered: String = error.render(false);
    assert!(rendered.contains("a.setka:2") && rendered.contains("mend it"));
    let warning = Diagnostic::warning(String::from("odd")).at(excerpt);
    let is_error = match warning.severity {
        Severity::Error => true,
        Severity::Warning => false,
    };
    assert!(!is_error);

    let mut all = Diagnostics(Vec::new());
    assert_eq!(all.keep(Ok::<_, Diagnostic>(1)), Some(1));
    assert_eq!(all.check(), Ok(()));
    all.push(error.clone());
    assert_eq!(all.keep(Err::<u8, _>(Diagnostic::error("again"))), None);
    assert!(all.render(false).contains("again"));
    let Diagnostics(found) = all.check().unwrap_err();
    assert_eq!(found[0], error);
}

#[test]
fn bad_input_is_an_error_at_its_line() {
    let errors: Diagnostics = Scheme::from_text("bad", "unknown u\nparam a = )").unwrap_err();
    assert_eq!(errors.0[0].excerpt.as_ref().unwrap().line, 2);
}
