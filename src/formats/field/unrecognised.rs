//! Noticing coordinates under names that are not the axes'.
//!
//! Values without coordinates are taken in the order of the nodes. That is refused where another
//! column looks like a coordinate, and does not bear this order out.

use super::Field;
use super::nodes::distinct;
use crate::formats::number::Number;
use crate::formats::table::stem;
use setka_diagnostics::{Diagnostic, error};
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
    heading: String,
    numbers: Vec<Number>,
    /// Its distinct values, ascending.
    levels: Vec<f64>,
}

impl Column {
    pub fn new(heading: String, numbers: Vec<Number>) -> Self {
        let levels = distinct(numbers.iter().map(|number| number.value).collect());
        Self {
            heading,
            numbers,
            levels,
        }
    }

    /// The place of a node's value among the levels.
    fn rank(&self, node: usize) -> usize {
        let value = self.numbers[node].value;
        self.levels.partition_point(|&level| level < value)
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
        columns.retain(|each| each.levels.len() > 1 && !self.names.is_quantity(&each.heading));
        let culprit = columns.iter().find(|column| self.contradicts_order(column));
        let Some(column) = culprit.or_else(|| self.other_lattice(&columns)) else {
            return Ok(());
        };
        let subject = match column.heading.as_str() {
            "" => format!("the {holder} with no heading"),
            heading => format!("the {holder} `{heading}`"),
        };
        let file = self.file;
        let axes = self.names.axes.join("` and `");
        let first = self.names.axes[0];
        Err(error!("{subject} in {file} looks like a coordinate, but does not list the nodes in their order")
            .hint(format!("to match values to nodes, name the coordinates `{axes}`, in the scheme's units"))
            .hint(format!("to take the values in order, with `{first}` changing fastest, remove that {holder}")))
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
        let levels = &column.levels;
        if INDEX_WORDS.contains(&name.as_str()) && levels.iter().all(|each| each.fract() == 0.0) {
            // Numbers of rows must rise. Those that repeat count along one axis, and make a lattice.
            let has_no_gap = levels[levels.len() - 1] - levels[0] + 1.0 == levels.len() as f64;
            let is_numbering = name.is_empty() || levels[0] <= 1.0 && has_no_gap;
            let rises = column.numbers.is_sorted_by_key(|number| number.value);
            return is_numbering && levels.len() == self.count() && !rises;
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
        // The sides of a grid repeat their values, and each combination of those occurs once.
        let repeats =
            |each: &&Column| each.levels.len() < count && count.is_multiple_of(each.levels.len());
        let sides: Vec<_> = columns.iter().filter(repeats).take(axes).collect();
        let size = sides
            .iter()
            .map(|side| side.levels.len())
            .try_fold(1, usize::checked_mul);
        let point = |node| -> Vec<_> { sides.iter().map(|side| side.rank(node)).collect() };
        if self.is_on_mesh
            || sides.len() < axes
            || size != Some(count)
            || (0..count).map(point).collect::<HashSet<_>>().len() < count
        {
            return None;
        }
        // A side is the axis that its name tells if all are named, or else its length, or else its place.
        let named = |side: &Column| self.suggested_axis(&side.heading);
        let are_named = (0..axes).all(|axis| sides.iter().any(|side| named(side) == Some(axis)));
        let follows_nodes = |place: usize, side: &Column| {
            let is_as_long = |axis: &usize| self.nodes.levels(*axis).len() == side.levels.len();
            let alike: Vec<_> = (0..axes).filter(is_as_long).collect();
            let axis = match (named(side), &alike[..]) {
                (Some(axis), _) if are_named => axis,
                (_, &[axis]) => axis,
                _ => place,
            };
            let levels = self.nodes.levels(axis);
            (0..count)
                .all(|node| levels.get(side.rank(node)) == Some(&self.coordinates[axis][node]))
        };
        let stray = (0..axes).find(|&place| !follows_nodes(place, sides[place]))?;
        Some(sides[stray])
    }
}
