//! A plan as a whole: its lists, and the statements of each occasion.

use crate::nodes::AXES;
use crate::{
    Access, Domain, History, Kernel, NodeSet, SetId, SolverChoice, Space, Statement, Variable,
    VariableId,
};
use serde::Serialize;
use setka_diagnostics::Excerpt;
use std::path::PathBuf;

/// One case of a scheme, as a program.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Plan {
    /// The parameters, axes and time.
    pub domain: Domain,
    /// The spaces.
    pub spaces: Vec<Space>,
    /// The sets of nodes.
    pub sets: Vec<NodeSet>,
    /// The variables, which begin as [`Domain`] says.
    pub variables: Vec<Variable>,
    /// The states that are the scheme's results.
    pub unknowns: Vec<Unknown>,
    /// Computes what depends on parameters and coordinates alone.
    pub setup: Vec<Statement>,
    /// Makes layer 0, as the upper layer of a step from layer −1.
    pub initial: Update,
    /// Computes what depends on layer 0 and never changes.
    pub prepare: Vec<Statement>,
    /// Makes the first `start_steps` steps, for which `step` would look back too far.
    pub start: Update,
    /// How many layers before the current one `step` reads.
    pub start_steps: usize,
    /// Makes one step.
    pub step: Update,
    /// The run stops when one of these holds.
    pub stops: Vec<Measure>,
    /// The watches.
    pub watches: Vec<Measure>,
    /// Values that are taken at fixed nodes.
    pub fixed_reads: Vec<FixedRead>,
    /// How rows coupled along several axes are solved.
    pub solver: SolverChoice,
    /// The loops that statements call.
    pub kernels: Vec<Kernel>,
}

/// A grid function that the scheme computes.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Unknown {
    /// The name as declared.
    pub name: String,
    /// The name with Greek letters spelled out.
    pub key: String,
    /// The state that holds it.
    pub variable: VariableId,
    /// The file that holds its layer 0.
    pub data: Option<DataFile>,
    /// Its exact solution.
    pub exact: Option<Exact>,
    /// Each norm of its spare layer.
    pub norms: Vec<Measure>,
    /// Its declaration.
    pub origin: Excerpt,
}

/// A column of values in a file.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct DataFile {
    /// The file.
    pub path: PathBuf,
    /// The column's heading.
    pub column: String,
    /// The line that names them.
    pub origin: Excerpt,
}

/// An unknown's exact solution.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Exact {
    /// Puts it on the unknown's spare layer.
    pub statements: Vec<Statement>,
    /// Whether [`Plan::start`] copies the early layers from it, for want of `start` rows.
    pub gives_early_layers: bool,
    /// The line that gives it.
    pub origin: Excerpt,
}

/// Statements that fill the upper layer, with the rows that they came from.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Update {
    /// The statements in order.
    pub statements: Vec<Statement>,
    /// The rows, in the order in which they are solved.
    pub rows: Vec<Footprint>,
}

/// The nodes that a row covers and reads: enough to check it against a grid.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Footprint {
    /// Whose row it is.
    pub unknown: VariableId,
    /// Its nodes.
    pub nodes: SetId,
    /// What it reads.
    pub reads: Vec<Access>,
    /// Its strongly connected component among the rows. One component is solved at once, lower ones first.
    pub component: usize,
    /// The row's head.
    pub origin: Excerpt,
}

/// A value that is taken at a fixed node along some axis.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct FixedRead {
    /// The value, with no offset along the other axes.
    pub access: Access,
    /// The line that takes it.
    pub origin: Excerpt,
}

/// One number computed from the layers.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Measure {
    /// Its name.
    pub name: String,
    /// The statements that compute it.
    pub statements: Vec<Statement>,
    /// The variable that then holds it.
    pub value: VariableId,
    /// The first layer on which it has a value: before that, it would look back too far.
    pub first_layer: usize,
    /// Its line.
    pub origin: Excerpt,
}

impl Plan {
    /// The space that a variable stands on.
    pub fn space_of(&self, variable: VariableId) -> &Space {
        &self.spaces[self.variables[variable].space]
    }

    /// The axes along which an unknown stands at half nodes.
    pub fn half(&self, unknown: usize) -> [bool; AXES] {
        self.space_of(self.unknowns[unknown].variable).half()
    }

    /// The old layers that an unknown keeps.
    pub fn history(&self, unknown: usize) -> History {
        let variable = &self.variables[self.unknowns[unknown].variable];
        variable.history().unwrap_or_default()
    }

    /// Every measure: the stop conditions, the watches and the norms.
    pub fn measures(&self) -> impl Iterator<Item = &Measure> {
        let norms = self.unknowns.iter().flat_map(|unknown| &unknown.norms);
        self.stops.iter().chain(&self.watches).chain(norms)
    }

    /// Every statement, those inside others too.
    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        let updates = [&self.initial, &self.start, &self.step].map(|update| &update.statements);
        let exacts = self.unknowns.iter().filter_map(|each| each.exact.as_ref());
        [&self.setup, &self.prepare]
            .into_iter()
            .chain(updates)
            .chain(exacts.map(|exact| &exact.statements))
            .chain(self.measures().map(|measure| &measure.statements))
            .flatten()
            .flat_map(Statement::with_inner)
    }
}
