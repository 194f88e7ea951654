//! Noticing coordinates under names that are not the axes'.
//!
//! Values without coordinates are taken in the order of the nodes. That is refused where another
//! column looks like a coordinate, and does not bear this order out.

use super::Field;
use crate::formats::number::Number;
use crate::formats::table::stem;
use setka_diagnostics::Diagnostic;
use std::collections::HashSet;

/// Headings, or words in them, that are usual for a coordinate.
const COORDINATE_LETTERS: [&str; 4] = ["x", "y", "z", "r"];
const COORDINATE_WORDS: [&str; 6] = [
    "pos",
    "position",
    "distance",
    "radius",
    "points",
    "координата",
];

/// What often follows an axis's name in a heading for its coordinates, as in `xs` and `xgrid`.
const AXIS_ENDINGS: [&str; 10] = [
    "s", "c", "m", "mm", "cm", "km", "pos", "grid", "nodes", "axis",
];

/// Headings that are usual for the number of a row.
const INDEX_WORDS: [&str; 10] = [
    "",
    "i",
    "j",
    "k",
    "m",
    "n",
    "id",
    "index",
    "node",
    "unnamed: 0",
];

/// A column beside the wanted one, with a number for each node.
pub(super) struct Column {
    pub heading: String,
    pub numbers: Vec<Number>,
}

impl Column {
    fn values(&self) -> impl Iterator<Item = f64> {
        self.numbers.iter().map(|number| number.value)
    }

    /// The number of distinct values, and the place of each value among those.
    fn ranks(&self) -> (usize, Vec<usize>) {
        let mut levels: Vec<f64> = self.values().collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        let rank = |value: f64| levels.partition_point(|&level| level < value);
        (levels.len(), self.values().map(rank).collect())
    }
}

impl Field<'_> {
    /// Fails if one of these says that the values are not in the order of the nodes. `holder` is
    /// what the file calls them: columns or arrays.
    pub(super) fn check_unrecognised(
        &self,
        mut columns: Vec<Column>,
        holder: &str,
    ) -> Result<(), Diagnostic> {
        columns.retain(|column| {
            !self.names.is_quantity(&column.heading)
                && column
                    .values()
                    .any(|value| value != column.numbers[0].value)
        });
        let culprit = columns.iter().find(|column| self.contradicts_order(column));
        let Some(column) = culprit.or_else(|| self.other_lattice(&columns)) else {
            return Ok(());
        };
        let subject = match column.heading.as_str() {
            "" => format!("the {holder} with no heading"),
            heading => format!("the {holder} `{heading}`"),
        };
        Err(Diagnostic::error(format!(
            "{subject} in {} looks like a coordinate, but does not list the nodes in their order",
            self.file
        ))
        .hint(format!(
            "to match values to nodes, name the coordinates `{}`, in the scheme's units",
            self.names.axes.join("` and `")
        ))
        .hint(format!(
            "to take the values in order, with `{}` changing fastest, remove that {holder}",
            self.names.axes[0]
        )))
    }

    /// Whether the numbers are the nodes' coordinates on some axis, in any order.
    pub(super) fn holds_an_axis(&self, numbers: &[Number]) -> bool {
        let mut numbers = numbers.to_vec();
        numbers.sort_by(|a, b| a.value.total_cmp(&b.value));
        self.coordinates.iter().enumerate().any(|(axis, along)| {
            let mut along = along.clone();
            along.sort_by(f64::total_cmp);
            self.nodes.agree(axis, &numbers, &along)
        })
    }

    fn contradicts_order(&self, column: &Column) -> bool {
        let mut axes = self.coordinates.iter().enumerate();
        if axes.any(|(axis, along)| self.nodes.agree(axis, &column.numbers, along)) {
            return false;
        }
        let name = stem(&column.heading).to_lowercase();
        if INDEX_WORDS.contains(&name.as_str()) && column.values().all(|value| value.fract() == 0.0)
        {
            // Numbers of rows must rise. Those that repeat count along one axis, and make a lattice.
            let (distinct, ranks) = column.ranks();
            let least = column.values().fold(f64::MAX, f64::min);
            let most = column.values().fold(f64::MIN, f64::max);
            let is_numbering =
                name.is_empty() || least <= 1.0 && most - least + 1.0 == distinct as f64;
            return is_numbering && distinct == self.count() && !ranks.is_sorted();
        }
        let mut words = name.split(|c: char| !c.is_alphabetic());
        name.is_empty()
            || COORDINATE_LETTERS.contains(&name.as_str())
            || words.any(|word| word.contains("coord") || COORDINATE_WORDS.contains(&word))
            || self.suggested_axis(&column.heading).is_some()
            || self.holds_an_axis(&column.numbers)
    }

    /// The axis whose name begins a heading, as in `x_mm`.
    fn suggested_axis(&self, heading: &str) -> Option<usize> {
        let heading = heading.to_lowercase();
        self.names.axes.iter().position(|axis| {
            let rest = heading.strip_prefix(&axis.to_lowercase());
            rest.is_some_and(|rest| {
                !rest.starts_with(char::is_alphabetic)
                    || rest == *axis
                    || AXIS_ENDINGS.contains(&rest)
            })
        })
    }

    /// The first of the columns that between them number the points of a grid, in any units,
    /// unless they go through them as the nodes do.
    fn other_lattice<'c>(&self, columns: &'c [Column]) -> Option<&'c Column> {
        let axes = self.coordinates.len();
        let count = self.count();
        let ranked = columns.iter().map(|column| (column, column.ranks()));
        let repeating = ranked
            .filter(|(_, (distinct, _))| *distinct < count && count.is_multiple_of(*distinct));
        let sides: Vec<_> = repeating.take(axes).collect();
        let point = |node: usize| -> Vec<usize> {
            sides.iter().map(|(_, (_, ranks))| ranks[node]).collect()
        };
        let size = sides.iter().try_fold(1usize, |size, (_, (distinct, _))| {
            size.checked_mul(*distinct)
        });
        if self.is_on_mesh
            || sides.len() < axes
            || size != Some(count)
            || (0..count).map(point).collect::<HashSet<_>>().len() < count
        {
            return None;
        }
        let follows = |side: usize, axis: usize| {
            let (_, (_, ranks)) = &sides[side];
            let levels = self.nodes.levels(axis);
            ranks
                .iter()
                .zip(&self.coordinates[axis])
                .all(|(&rank, coordinate)| levels.get(rank) == Some(coordinate))
        };
        // A side is the axis that its length tells, or else its name, or else its place.
        let suggested: Vec<_> = sides
            .iter()
            .map(|(column, _)| self.suggested_axis(&column.heading))
            .collect();
        let are_named = (0..axes).all(|axis| suggested.contains(&Some(axis)));
        let axis_of = |side: usize| {
            let (_, (distinct, _)) = &sides[side];
            let alike: Vec<_> = (0..axes)
                .filter(|&axis| self.nodes.levels(axis).len() == *distinct)
                .collect();
            match (suggested[side], &alike[..]) {
                (Some(axis), _) if are_named => axis,
                (_, &[axis]) => axis,
                _ => side,
            }
        };
        (0..axes)
            .find(|&side| !follows(side, axis_of(side)))
            .map(|side| sides[side].0)
    }
}
