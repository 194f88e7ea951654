//! The quick rows of the published tables, through the library.

use crate::reports::{self, Library, Outcome, PublishedRow, Standard, Start, Status};
use setka::{Backend, Isa};

/// The quick rows that `wanted` picks.
pub fn quick(wanted: impl Fn(&PublishedRow) -> bool) -> Vec<PublishedRow> {
    let mut rows = reports::rows().unwrap();
    rows.retain(|row| row.quick && wanted(row));
    assert!(!rows.is_empty());
    rows
}

/// Those of the coupled gas scheme that are right in print, up to so many node updates.
pub fn gas_log_matches(work: f64) -> Vec<PublishedRow> {
    quick(|row| {
        row.file.starts_with("gas-log") && row.status == Status::Match && row.work() <= work
    })
}

fn misses(rows: &[PublishedRow], start: &Start) -> Vec<String> {
    let outcomes = reports::recompute(rows, start, &|_| {}).unwrap();
    outcomes.iter().filter_map(Outcome::miss).collect()
}

pub fn assert_hold(rows: &[PublishedRow], isa: Isa, start: &Start) {
    let misses = misses(rows, start);
    assert!(misses.is_empty(), "{}:\n{}", isa.name(), misses.join("\n"));
}

/// All the rows on the best instruction set, and those within `work` on the slower ones.
fn gas_log_holds_on(backend: Backend, work: f64) {
    for isa in Isa::available() {
        let rows = gas_log_matches(if isa == Isa::best() {
            f64::INFINITY
        } else {
            work
        });
        let library = Library::new(&rows, backend, isa).unwrap();
        assert_hold(&rows, isa, &|problem| library.start(problem));
    }
}

#[test]
fn gas_log_holds_on_the_vm() {
    gas_log_holds_on(Backend::Vm, 2e7);
}

#[test]
fn gas_log_holds_on_native_code() {
    // Each further case would be compiled again for each instruction set.
    gas_log_holds_on(Backend::Native, 1.2e5);
}

#[test]
fn the_quick_rows_of_every_file_hold() {
    let rows = quick(|_| true);
    assert!(reports::files().all(|file| rows.iter().any(|row| row.file == file)));
    let library = Library::new(&rows, Backend::Vm, Isa::best()).unwrap();
    let outcomes = reports::recompute(&rows, &|problem| library.start(problem), &|_| {}).unwrap();
    let misses: Vec<_> = outcomes.iter().filter_map(Outcome::miss).collect();
    assert!(misses.is_empty(), "{}", misses.join("\n"));

    let pages = reports::pages_of(&outcomes);
    let names: Vec<_> = pages.iter().map(|page| page.name).collect();
    assert_eq!(names, ["gas-log", "gas-rho", "transport", "characteristic"]);
    assert!(
        pages[0]
            .markdown
            .contains("| 0.01 | 0.01 | C | 0.1766651 | 0.1766651 |")
    );
    assert!(
        pages[2]
            .markdown
            .contains("| relL1 | ~~2.051e-01~~ | 7.690e-02 | erratum |")
    );
}

#[test]
fn every_row_is_read() {
    let rows = reports::rows().unwrap();
    let count = |file| rows.iter().filter(|row| row.file == file).count();
    let counts: Vec<_> = reports::files().map(count).collect();
    assert_eq!(counts, [2016, 480, 416, 1416, 492, 85, 36, 18]);
}

#[test]
fn the_readmes_say_how_many_rows_are_held_to_what() {
    let rows = reports::rows().unwrap();
    let read = |folder| std::fs::read_to_string(reports::path(folder, "README", "md")).unwrap();
    for standard in Standard::ALL {
        let [on_grids, on_meshes] = standard.count(&rows);
        let line = format!("| {} | {on_grids} | {on_meshes} |", standard.name());
        assert!(read("published").replace(',', "").contains(&line), "{line}");
        let figure = format!(" {on_grids} ");
        assert!(read(".").replace(',', "").contains(&figure), "{figure}");
    }
}

#[test]
fn sensitive_rows_hold_where_the_print_and_the_reference_agree() {
    let mut rows = reports::rows().unwrap();
    rows.retain(|row| row.status == Status::Sensitive && row.standard() == Standard::Loose);
    assert_eq!(rows.len(), 56);
    let library = Library::new(&rows, Backend::Vm, Isa::best()).unwrap();
    assert_hold(&rows, Isa::best(), &|problem| library.start(problem));
}

#[test]
fn a_slightly_wrong_scheme_misses() {
    let rows = quick(|row| row.file == "transport" && row.work() <= 1e4);
    let start = |problem: &reports::Problem| {
        let text = std::fs::read_to_string(reports::path("schemes", &problem.scheme, "md"))?;
        let text = text.replace("let F(u) = -u", "let F(u) = -1.0001 u");
        let case = setka::Scheme::from_text("wrong.md", &text)?.case(problem.case.as_deref())?;
        let options = setka::Options::default().backend(Backend::Vm);
        let options = problem
            .settings()
            .fold(options, |all, (name, value)| all.set(name, value));
        Ok(Box::new(Box::new(case.start(&options)?)) as reports::Started)
    };
    let misses = misses(&rows, &start);
    for claim in ["wanted Near", "wanted AnyRoot"] {
        assert!(misses.iter().any(|miss| miss.contains(claim)), "{claim}");
    }
}

#[test]
fn a_blow_up_that_spoils_the_matrix_before_it_overflows_is_a_divergence() {
    let mut rows = reports::rows().unwrap();
    // These runs would be long, but they end within some thirty steps.
    let finest = |row: &PublishedRow| {
        let mut settings = row.problems().flat_map(reports::Problem::settings);
        settings.any(|setting| setting == ("h", 0.00015625))
    };
    rows.retain(|row| row.status == Status::Diverged && finest(row) && row.work() < 3e6);
    assert!(rows.len() >= 12);
    let library = Library::new(&rows, Backend::Vm, Isa::best()).unwrap();
    assert_hold(&rows, Isa::best(), &|problem| library.start(problem));
}
