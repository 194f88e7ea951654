//! The columns that the shown quantities give.

use super::Cell;
use super::cell::Norms;
use super::view::{Field, Shown, View};

/// How a column's numbers are written for reading.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// Seven digits and an exponent.
    Scientific,
    /// The same, for a comparison with a coarser level.
    Comparison,
    /// An estimate, which not every cell has: three digits and an exponent.
    Estimate,
    /// Two decimals.
    Order,
    /// A count, or a mean of counts: one decimal at most.
    Count,
    /// A time or a step, without trailing zeros.
    Plain,
    /// Three decimals.
    Seconds,
}

type Reader = Box<dyn Fn(&Cell) -> Option<f64>>;

pub struct Column {
    /// The title of the table that it goes in; those that concern no unknown have none.
    pub title: Option<String>,
    /// Its heading, which may lean on that of the column before.
    pub head: String,
    /// Its heading in CSV: its path in JSON.
    pub path: String,
    pub style: Style,
    read: Reader,
}

impl Column {
    /// Its number in a cell. A run that did not end soundly has none.
    pub fn value(&self, cell: &Cell) -> Option<f64> {
        (self.read)(cell).filter(|_| cell.status.is_sound())
    }

    fn plain(head: &str, style: Style, read: fn(&Cell) -> f64) -> Self {
        Self {
            title: None,
            head: head.to_owned(),
            path: head.to_owned(),
            style,
            read: Box::new(move |cell| Some(read(cell))),
        }
    }
}

/// A quantity that has a number for each unknown and norm. In `head`, `{}` is the norm.
struct Kind {
    key: &'static str,
    head: &'static str,
    style: Style,
    norms: fn(&Cell) -> &Norms,
}

const fn kind(
    key: &'static str,
    head: &'static str,
    style: Style,
    norms: fn(&Cell) -> &Norms,
) -> Kind {
    Kind {
        key,
        head,
        style,
        norms,
    }
}

const ERRORS: Kind = kind("errors", "{}", Style::Scientific, |cell| &cell.errors);
const RELATIVE: Kind = kind(
    "relative_errors",
    "relative {}",
    Style::Scientific,
    |cell| &cell.relative_errors,
);
const NODE_ORDERS: Kind = kind("node_orders", "in nodes", Style::Order, |cell| {
    &cell.node_orders
});
const DIFFERENCES: Kind = kind("differences", "{}", Style::Comparison, |cell| {
    &cell.differences
});
const RELATIVE_DIFFERENCES: Kind = kind(
    "relative_differences",
    "relative {}",
    Style::Comparison,
    |cell| &cell.relative_differences,
);
const CHANGES: Kind = kind("changes", "{}", Style::Comparison, |cell| &cell.changes);
const CHANGE_ORDERS: Kind = kind("change_orders", "order", Style::Order, |cell| {
    &cell.change_orders
});
const RUNGE: Kind = kind("runge", "Runge", Style::Estimate, |cell| &cell.runge);

impl View {
    pub fn columns(&self) -> Vec<Column> {
        let mut columns = Vec::new();
        for shown in &self.shown {
            match shown {
                Shown::Steps => columns.push(Column::plain("steps", Style::Count, |cell| {
                    cell.steps as f64
                })),
                Shown::Time => columns.push(Column::plain("t", Style::Plain, |cell| cell.time)),
                Shown::Nodes => {
                    columns.push(Column::plain("nodes", Style::Count, |cell| cell.nodes))
                }
                Shown::Seconds => columns.push(Column::plain("seconds", Style::Seconds, |cell| {
                    cell.seconds
                })),
                Shown::Watch(name) => columns.extend(self.watch(name)),
                _ => columns.extend(
                    self.fields
                        .iter()
                        .flat_map(|field| self.norms(shown, field)),
                ),
            }
        }
        columns
    }

    fn watch(&self, name: &str) -> Vec<Column> {
        let column = |mark: Option<String>| {
            let name = name.to_owned();
            Column {
                title: None,
                head: mark
                    .as_ref()
                    .map_or(name.clone(), |mark| format!("{name} at {mark}")),
                path: mark.as_ref().map_or(format!("watch.{name}"), |mark| {
                    format!("layers.{mark}.watch.{name}")
                }),
                style: Style::Scientific,
                read: Box::new(move |cell| match &mark {
                    Some(mark) => *cell.layers.get(mark)?.watches.get(&name)?,
                    None => *cell.watches.get(&name)?,
                }),
            }
        };
        match &self.marks[..] {
            [] => vec![column(None)],
            marks => marks.iter().cloned().map(Some).map(column).collect(),
        }
    }

    /// Where errors and orders are both shown, each order stands beside its error.
    fn norms(&self, shown: &Shown, field: &Field) -> Vec<Column> {
        let paired = [Shown::Errors, Shown::Orders]
            .iter()
            .all(|each| self.shown.contains(each));
        let orders = |head| {
            let by_step = kind("orders", head, Style::Order, |cell| &cell.orders);
            [by_step]
                .into_iter()
                .chain(self.has_mesh().then_some(NODE_ORDERS))
        };
        let name = &field.name;
        let of_errors = |kinds| {
            (
                format!("errors of {name}"),
                if field.has_exact { kinds } else { Vec::new() },
            )
        };
        let of_differences = |kind| (format!("differences of {name} from level 0"), vec![kind]);
        let (title, kinds): (_, Vec<Kind>) = match shown {
            Shown::Errors if paired => {
                of_errors([ERRORS].into_iter().chain(orders("order")).collect())
            }
            Shown::Errors => of_errors(vec![ERRORS]),
            Shown::Relative => of_errors(vec![RELATIVE]),
            Shown::Orders if !paired => of_errors(orders("{} order").collect()),
            Shown::Differences => of_differences(DIFFERENCES),
            Shown::RelativeDifferences => of_differences(RELATIVE_DIFFERENCES),
            Shown::Runge => (
                format!("changes of {name} from the level before"),
                vec![CHANGES, CHANGE_ORDERS, RUNGE],
            ),
            _ => return Vec::new(),
        };
        let column = |norm: &String, kind: &Kind| {
            let (unknown, norm, norms) = (name.clone(), norm.clone(), kind.norms);
            Column {
                title: Some(title.clone()),
                head: kind.head.replace("{}", &norm),
                path: format!("{}.{unknown}.{norm}", kind.key),
                style: kind.style,
                read: Box::new(move |cell| norms(cell).get(&unknown)?.get(&norm).copied()),
            }
        };
        let pairs = field
            .norms
            .iter()
            .flat_map(|norm| kinds.iter().map(move |kind| (norm, kind)));
        pairs.map(|(norm, kind)| column(norm, kind)).collect()
    }
}
