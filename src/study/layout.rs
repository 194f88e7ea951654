//! Laying cells out as tables for reading.

use super::columns::{Column, Style};
use super::results::Dimension;
use super::view::Shown;
use super::{Cell, Ending, Results};
use crate::formats::number;

/// A table, with its numbers already written.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// What it shows, and for which values; it may be empty.
    pub caption: String,
    /// The columns' headings.
    pub header: Vec<String>,
    /// How many columns, from the left, say which cell a row is.
    pub keys: usize,
    /// The rows, each as long as the header.
    pub rows: Vec<Vec<Entry>>,
}

/// One place in a table.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// A rounded number, a label, a word such as `diverged`, or nothing.
    pub text: String,
    /// The number in full, if it is one.
    pub value: Option<f64>,
}

impl Entry {
    fn word(text: &str) -> Self {
        Self {
            text: text.to_owned(),
            value: None,
        }
    }

    fn number(value: f64, style: Style) -> Self {
        let text = match style {
            _ if !value.is_finite() => value.to_string(),
            Style::Scientific | Style::Comparison => scientific(value, 6),
            Style::Estimate => scientific(value, 2),
            Style::Order => format!("{value:.2}"),
            Style::Count => ((10.0 * value).round() / 10.0).to_string(),
            Style::Seconds => format!("{value:.3}"),
            Style::Plain => number(format!("{value:.9e}").parse().unwrap_or(value)).to_string(),
        };
        Self {
            text,
            value: Some(value),
        }
    }

    fn of(column: &Column, cell: &Cell) -> Self {
        match (column.value(cell), column.style) {
            (Some(value), style) => Self::number(value, style),
            (None, Style::Order | Style::Estimate) => Self::default(),
            (None, _) if !cell.status.is_sound() => Self::word(cell.status.name()),
            (None, Style::Comparison) if cell.level > 0 => Self::word("not compared"),
            (None, _) => Self::default(),
        }
    }
}

/// With a signed exponent of two digits or more, so that a column lines up.
fn scientific(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let exponent: i32 = exponent.parse().unwrap_or_default();
    format!("{digits}e{exponent:+03}")
}

/// The columns of one table, with its title.
type Section<'a> = (Option<&'a str>, Vec<&'a Column>);

/// A table for each title. Columns without one join the only other table, or have their own.
fn sections(columns: &[Column]) -> Vec<Section<'_>> {
    let mut sections: Vec<Section<'_>> = Vec::new();
    for column in columns {
        let title = column.title.as_deref();
        match sections.iter_mut().find(|(known, _)| *known == title) {
            Some((_, columns)) => columns.push(column),
            None => sections.push((title, vec![column])),
        }
    }
    match sections[..] {
        [(None, _), (title, _)] | [(title, _), (None, _)] => {
            vec![(title, columns.iter().collect())]
        }
        _ => sections,
    }
}

/// A column that says which cell a row is.
pub(super) enum Key {
    /// A varied name, with its value as written.
    Varied(String),
    Level,
    /// A parameter, with the value that it has.
    Parameter(String),
    Nodes,
}

impl Key {
    pub fn head(&self) -> &str {
        match self {
            Self::Varied(name) | Self::Parameter(name) => name,
            Self::Level => "level",
            Self::Nodes => "nodes",
        }
    }

    /// Its number in a cell, if it has one.
    pub fn value(&self, cell: &Cell) -> Option<f64> {
        match self {
            Self::Varied(name) | Self::Parameter(name) => cell.parameters.get(name).copied(),
            Self::Level => Some(cell.level as f64),
            Self::Nodes => (cell.status != Ending::Refused).then_some(cell.nodes),
        }
    }

    pub fn entry(&self, cell: &Cell) -> Entry {
        match (self, self.value(cell)) {
            (Self::Varied(name), _) => Entry::word(&cell.varied[name]),
            (_, None) => Entry::default(),
            (Self::Parameter(_), Some(value)) => Entry::number(value, Style::Plain),
            (Self::Level | Self::Nodes, Some(value)) => Entry::number(value, Style::Count),
        }
    }
}

impl Results {
    /// The shown quantities, laid out for reading.
    ///
    /// With two `vary` or more, the last two give rows and columns. Otherwise, and with `refine`
    /// or `flat`, a cell is a row.
    pub fn tables(&self) -> Vec<Table> {
        let outline = &self.outline;
        let columns = self.outline.view.columns();
        let sections = sections(&columns);
        match &outline.dimensions[..] {
            [outer @ .., down, across] if outline.levels == 1 && !outline.view.flat => {
                let blocks = self.cells.chunks(down.len * across.len);
                let pairs =
                    blocks.flat_map(|cells| sections.iter().map(move |section| (cells, section)));
                pairs
                    .map(|(cells, section)| self.pivot(section, cells, outer, [down, across]))
                    .collect()
            }
            _ => sections.iter().map(|section| self.list(section)).collect(),
        }
    }

    /// The varied names, the level, the other steps that change, and on meshes the nodes.
    pub(super) fn keys(&self) -> Vec<Key> {
        let outline = &self.outline;
        let view = &self.outline.view;
        let refined = outline.levels > 1;
        let mut keys = Vec::new();
        // A varied step that `refine` halves is shown by its value at each level, after that level.
        let mut halved = Vec::from_iter(refined.then_some(Key::Level));
        for dimension in &outline.dimensions {
            for (name, is_step) in dimension.names.iter().zip(&dimension.of_steps) {
                if refined && *is_step {
                    halved.push(Key::Parameter(name.clone()));
                } else {
                    keys.push(Key::Varied(name.clone()));
                }
            }
        }
        keys.extend(halved);
        for step in view.step_names().into_iter().map(Key::Parameter) {
            let first = step.value(&self.cells[0]);
            let changes = self.cells.iter().any(|cell| step.value(cell) != first);
            if changes && keys.iter().all(|key| key.head() != step.head()) {
                keys.push(step);
            }
        }
        keys.extend((view.has_mesh() && !view.shown.contains(&Shown::Nodes)).then_some(Key::Nodes));
        keys
    }

    fn list(&self, (title, columns): &Section<'_>) -> Table {
        let keys = self.keys();
        let heads = columns.iter().map(|column| &*column.head);
        let heads = keys.iter().map(Key::head).chain(heads);
        let row = |cell| {
            let labels = keys.iter().map(|key| key.entry(cell));
            let values = columns.iter().map(|column| Entry::of(column, cell));
            labels.chain(values).collect()
        };
        Table {
            caption: self.caption(title.map(str::to_owned), Vec::new()),
            header: heads.map(str::to_owned).collect(),
            keys: keys.len(),
            rows: self.cells.iter().map(row).collect(),
        }
    }

    /// Where there are several columns, each is a row under every value of `down`.
    fn pivot(
        &self,
        (title, columns): &Section<'_>,
        cells: &[Cell],
        outer: &[Dimension],
        [down, across]: [&Dimension; 2],
    ) -> Table {
        let stacked = columns.len() > 1;
        let mut header = down.names.clone();
        header.extend(stacked.then(String::new));
        let keys = header.len();
        header.extend(cells[..across.len].iter().map(|cell| values(across, cell)));
        let mut rows = Vec::new();
        for line in cells.chunks(across.len) {
            for (index, column) in columns.iter().enumerate() {
                let label = |name: &String| match index {
                    0 => Entry::word(&line[0].varied[name]),
                    _ => Entry::default(),
                };
                let mut row: Vec<_> = down.names.iter().map(label).collect();
                row.extend(stacked.then(|| Entry::word(&column.head)));
                row.extend(line.iter().map(|cell| Entry::of(column, cell)));
                rows.push(row);
            }
        }
        let title = match (title, &columns[..]) {
            (Some(title), [only]) => Some(format!("{title}, {}", only.head)),
            (None, [only]) => Some(only.head.clone()),
            _ => title.map(str::to_owned),
        };
        let shared = outer.iter().map(|dimension| values(dimension, &cells[0]));
        Table {
            caption: self.caption(title, shared.collect()),
            header,
            keys,
            rows,
        }
    }

    fn caption(&self, title: Option<String>, shared: Vec<String>) -> String {
        let near = self.outline.near;
        let mut given = [self.outline.fixed.clone(), shared].concat();
        given.extend((near > 1).then(|| format!("means over {near} meshes")));
        let given = (!given.is_empty()).then(|| given.join(", "));
        Vec::from_iter(title.into_iter().chain(given)).join(": ")
    }
}

/// A cell's values along a dimension, as in `C = 10, γ = 1`.
fn values(dimension: &Dimension, cell: &Cell) -> String {
    let each = |name: &String| format!("{name} = {}", cell.varied[name]);
    let values: Vec<_> = dimension.names.iter().map(each).collect();
    values.join(", ")
}
