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

/// A quantity that has a number for each unknown and norm.
#[derive(Clone, Copy)]
enum Kind {
    Errors,
    Relative,
    Orders,
    NodeOrders,
    Differences,
    RelativeDifferences,
    Changes,
    ChangeOrders,
    Runge,
}

impl Kind {
    /// Its key in JSON, and its numbers in a cell.
    fn of(self, cell: &Cell) -> (&'static str, &Norms) {
        match self {
            Self::Errors => ("errors", &cell.errors),
            Self::Relative => ("relative_errors", &cell.relative_errors),
            Self::Orders => ("orders", &cell.orders),
            Self::NodeOrders => ("node_orders", &cell.node_orders),
            Self::Differences => ("differences", &cell.differences),
            Self::RelativeDifferences => ("relative_differences", &cell.relative_differences),
            Self::Changes => ("changes", &cell.changes),
            Self::ChangeOrders => ("change_orders", &cell.change_orders),
            Self::Runge => ("runge", &cell.runge),
        }
    }

    fn style(self) -> Style {
        match self {
            Self::Errors | Self::Relative => Style::Scientific,
            Self::Orders | Self::NodeOrders | Self::ChangeOrders => Style::Order,
            Self::Differences | Self::RelativeDifferences | Self::Changes => Style::Comparison,
            Self::Runge => Style::Estimate,
        }
    }

    /// An order need not name its norm if it stands beside its error.
    fn head(self, norm: &str, beside_error: bool) -> String {
        match self {
            Self::Errors | Self::Differences | Self::Changes => norm.to_owned(),
            Self::Relative | Self::RelativeDifferences => format!("relative {norm}"),
            Self::Orders if !beside_error => format!("{norm} order"),
            Self::Orders | Self::ChangeOrders => "order".to_owned(),
            Self::NodeOrders => "in nodes".to_owned(),
            Self::Runge => "Runge".to_owned(),
        }
    }
}

impl View {
    pub fn columns(&self) -> Vec<Column> {
        let columns = |shown: &Shown| {
            let plain = |head, style, read| vec![Column::plain(head, style, read)];
            match shown {
                Shown::Steps => plain("steps", Style::Count, |cell| cell.steps as f64),
                Shown::Time => plain("t", Style::Plain, |cell| cell.time),
                Shown::Nodes => plain("nodes", Style::Count, |cell| cell.nodes),
                Shown::Seconds => plain("seconds", Style::Seconds, |cell| cell.seconds),
                Shown::Watch(name) => self.watch(name),
                _ => Vec::from_iter(self.fields.iter().flat_map(|of| self.norms(shown, of))),
            }
        };
        self.shown.iter().flat_map(columns).collect()
    }

    fn watch(&self, name: &str) -> Vec<Column> {
        let column = |mark: Option<String>| {
            let (head, path) = match &mark {
                Some(mark) => (format!("{name} at {mark}"), format!("layers.{mark}.")),
                None => (name.to_owned(), String::new()),
            };
            let name = name.to_owned();
            Column {
                title: None,
                head,
                path: format!("{path}watch.{name}"),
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
        let paired = self.shown.contains(&Shown::Errors) && self.shown.contains(&Shown::Orders);
        let mut orders = vec![Kind::Orders];
        orders.extend(self.has_mesh().then_some(Kind::NodeOrders));
        let name = &field.name;
        let title = match shown {
            Shown::Errors | Shown::Relative | Shown::Orders if !field.has_exact => {
                return Vec::new();
            }
            Shown::Errors | Shown::Relative | Shown::Orders => format!("errors of {name}"),
            Shown::Runge => format!("changes of {name} from the level before"),
            _ => format!("differences of {name} from level 0"),
        };
        let kinds = match shown {
            Shown::Errors if paired => [vec![Kind::Errors], orders].concat(),
            Shown::Errors => vec![Kind::Errors],
            Shown::Relative => vec![Kind::Relative],
            Shown::Orders if !paired => orders,
            Shown::Differences => vec![Kind::Differences],
            Shown::RelativeDifferences => vec![Kind::RelativeDifferences],
            Shown::Runge => vec![Kind::Changes, Kind::ChangeOrders, Kind::Runge],
            _ => Vec::new(),
        };
        let mut columns = Vec::new();
        for norm in &field.norms {
            for &kind in &kinds {
                let (key, _) = kind.of(&Cell::default());
                let name = name.clone();
                let norm = norm.clone();
                columns.push(Column {
                    title: Some(title.clone()),
                    head: kind.head(&norm, paired),
                    path: format!("{key}.{name}.{norm}"),
                    style: kind.style(),
                    read: Box::new(move |cell| {
                        let (_, norms) = kind.of(cell);
                        norms.get(&name)?.get(&norm).copied()
                    }),
                });
            }
        }
        columns
    }
}
