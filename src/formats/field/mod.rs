//! A data file's numbers as one value for each node of an unknown.

mod arrays;
mod columns;
mod matrix;
mod nodes;
mod unrecognised;

use super::Contents;
use super::number::Number;
use super::numpy::Arrays;
use super::table::{Names, Table};
use nodes::{Match, Nodes};
use setka_compiler::syntax::name_key;
use setka_diagnostics::{Diagnostic, Excerpt, error};
use setka_plan::nodes::AXES;
use setka_plan::{DataFile, Plan};

/// Layer 0 of an unknown from the file that the plan names; a [`setka_runtime::DataReader`].
pub(crate) fn initial_layer(
    plan: &Plan,
    unknown: usize,
    coordinates: &[Vec<f64>],
) -> Result<Vec<f64>, Diagnostic> {
    let declared = &plan.unknowns[unknown];
    let Some(DataFile { path, column, .. }) = &declared.data else {
        let message = format!("`{}` has no data file", declared.name);
        return Err(Diagnostic::error(message));
    };
    let domain = &plan.domain;
    let mut times = vec!["t"];
    times.extend(domain.time.iter().map(|time| time.name.as_str()));
    let file = &path.display().to_string();
    let field = Field {
        file,
        names: Names {
            value: column,
            axes: domain.axes.iter().map(|axis| axis.name.as_str()).collect(),
            times,
            others: plan.unknowns.iter().map(|each| &each.name[..]).collect(),
        },
        is_renamed: name_key(column) != declared.key,
        is_on_mesh: domain.mesh.is_some(),
        half: plan.half(unknown),
        coordinates,
        nodes: Nodes::new(coordinates),
    };
    match Contents::read(path)? {
        Contents::Text(text) => match Table::parse(file, &text, &field.names)? {
            Table::Columns(table) => field.read_columns(&table),
            Table::Matrix(matrix) => field.read_matrix(&matrix),
        },
        Contents::Npy(bytes) => field.read_arrays(Arrays::parse_npy(file, bytes)?),
        Contents::Npz(bytes) => field.read_arrays(Arrays::parse_npz(file, bytes)?),
    }
}

/// The values that are wanted from a file, and where they stand.
struct Field<'a> {
    /// What messages call the file.
    file: &'a str,
    /// Its `others` are all the scheme's unknowns, in their order.
    names: Names<'a>,
    /// Whether the scheme asks for a column by a name other than the unknown's.
    is_renamed: bool,
    is_on_mesh: bool,
    /// The axes along which the unknown stands at half nodes.
    half: [bool; AXES],
    /// `coordinates[a][i]` is the coordinate of node `i` on axis `a`.
    coordinates: &'a [Vec<f64>],
    nodes: Nodes<'a>,
}

impl Field<'_> {
    /// An error that begins with the file's name.
    fn error(&self, fault: &str) -> Diagnostic {
        error!("{} {fault}", self.file)
    }

    /// The number of nodes.
    fn count(&self) -> usize {
        self.coordinates.first().map_or(0, Vec::len)
    }

    /// The shape of an array with a value for each node: `[z, y, x]`, or one list on a mesh.
    fn shape(&self) -> Vec<usize> {
        if self.is_on_mesh {
            return vec![self.count()];
        }
        let axes = 0..self.coordinates.len();
        axes.rev()
            .map(|axis| self.nodes.levels(axis).len())
            .collect()
    }

    /// Values that have no coordinates, and so must be one for each node.
    fn in_order(&self, values: &[Number]) -> Result<Vec<f64>, Diagnostic> {
        let count = self.count();
        if values.len() == count {
            return Ok(values.iter().map(|number| number.value).collect());
        }
        let name = self.names.value;
        let axes = self.names.axes.join("` and `");
        let fault = format!("has {} values of `{name}` for {count} nodes", values.len());
        let hint = format!("give one value a node, or add coordinates under `{axes}`");
        Err(self.error(&fault).hint(hint))
    }

    /// Values at points in any order, where `points[a][i]` is the coordinate of `values[i]` on axis
    /// `a`, and `line(i)` is its line. Points between nodes are passed over.
    fn by_coordinates(
        &self,
        points: &[Vec<Number>],
        values: &[Number],
        line: &dyn Fn(usize) -> Option<Excerpt>,
    ) -> Result<Vec<f64>, Diagnostic> {
        let name = self.names.value;
        let count = self.count();
        // For each node, the first point that stands at it.
        let mut chosen: Vec<Option<usize>> = vec![None; count];
        for Match { point, node } in self.nodes.matches(points) {
            let first = *chosen[node].get_or_insert(point);
            if values[first].value != values[point].value {
                let node = self.describe(node);
                let error = error!("`{name}` has two values at the node {node}");
                return Err(match line(point).zip(line(first)) {
                    Some((line, other)) => error
                        .at(line)
                        .hint(format!("the other is in line {}", other.line)),
                    None => error.hint(format!("{} has these coordinates twice", self.file)),
                });
            }
        }
        let found = chosen.iter().flatten();
        let Some(node) = chosen.iter().position(Option::is_none) else {
            return Ok(found.map(|&point| values[point].value).collect());
        };
        let found = found.count();
        let node = self.describe(node);
        let fix = "values are not interpolated: use the file's grid, and print coordinates in full";
        Err(self
            .error(&format!("has no value of `{name}` at the node {node}"))
            .hint(format!("it has values for {found} of the {count} nodes"))
            .hint(fix))
    }

    /// A node by its coordinates: `x = 0.5, y = 1`.
    fn describe(&self, node: usize) -> String {
        let axes = self.names.axes.iter().zip(self.coordinates);
        let parts = axes.map(|(axis, along)| format!("{axis} = {}", along[node]));
        parts.collect::<Vec<_>>().join(", ")
    }

    /// Given the place of each axis's coordinates in the file, those of all the axes or of none.
    fn all_or_none(
        &self,
        places: &[Option<usize>],
        holder: &str,
    ) -> Result<Vec<usize>, Diagnostic> {
        let found: Vec<usize> = places.iter().flatten().copied().collect();
        match places.iter().position(Option::is_none) {
            Some(absent) if !found.is_empty() => {
                let axis = self.names.axes[absent];
                let error = self.error(&format!("has no {holder} for the coordinate `{axis}`"));
                Err(error.hint("give all the coordinates, or none"))
            }
            _ => Ok(found),
        }
    }
}
