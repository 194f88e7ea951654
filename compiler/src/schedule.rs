//! Finding from the rows' dependencies what is explicit, what is coupled, and in what order.

use crate::expr::{Expr, FieldValue, Function, Leaf, Node};
use crate::model::{Geometry, Model, Row};
use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use setka_diagnostics::{Diagnostic, error};
use setka_plan::Layer;
use setka_plan::nodes::{Block, Index, Region};
use std::array;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// Rows that are solved at once: a strongly connected component of the graph of what rows read.
#[derive(Clone, Debug)]
pub struct Component {
    /// The rows, as indices into those scheduled, widest first.
    pub rows: Vec<usize>,
    /// Their unknowns, in order of declaration.
    pub unknowns: Vec<usize>,
    /// Whether it is one row that gives its own value by a formula.
    pub explicit: bool,
}

/// A row as a system takes it: `Σ coefficient · value = right`.
#[derive(Clone, Debug)]
pub struct Equation {
    /// The coefficient of each value sought; for Newton's method, of its correction.
    pub coefficients: BTreeMap<Leaf, Expr>,
    /// The right side; for Newton's method, minus the residual.
    pub right: Expr,
}

impl Component {
    /// The equation of each of its rows, and whether they are those of Newton's method.
    pub fn equations(&self, rows: &[Row]) -> (Vec<Equation>, bool) {
        let residuals = || self.rows.iter().map(|&row| &rows[row].residual);
        let linear = |residual: &Expr| {
            let linear = residual.linear(&|leaf| self.solves_for(leaf))?;
            Some(Equation {
                coefficients: linear.coefficients,
                right: -linear.rest,
            })
        };
        let linearised = |residual: &Expr| {
            let sought = residual
                .local_leaves()
                .into_iter()
                .filter(|leaf| self.solves_for(leaf));
            Equation {
                coefficients: sought.map(|leaf| (*leaf, residual.partial(leaf))).collect(),
                right: residual.negated(),
            }
        };
        match residuals().map(linear).collect() {
            Some(equations) => (equations, false),
            None => (residuals().map(linearised).collect(), true),
        }
    }

    /// Whether a leaf is one of the values that a system of these rows is solved for.
    pub fn solves_for(&self, leaf: &Leaf) -> bool {
        leaf.as_field().is_some_and(|value| {
            value.layer == Layer::UPPER && self.unknowns.contains(&value.unknown)
        })
    }
}

/// Orders the rows of one step.
pub fn schedule(model: &Model, rows: &[Row]) -> Result<Vec<Component>, Diagnostic> {
    // Wide rows go first where they can: their loops may then run over the narrow rows' nodes.
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by_key(|&row| Reverse(rows[row].region.width()));
    let mut graph = DiGraph::<usize, ()>::new();
    let nodes: Vec<NodeIndex> = order.iter().map(|&row| graph.add_node(row)).collect();
    for &node in &nodes {
        let row = &rows[graph[node]];
        let reads = upper_reads(model, row);
        for &other in &nodes {
            let Row {
                unknown, region, ..
            } = &rows[graph[other]];
            if reads
                .iter()
                .any(|(read, image)| read == unknown && region.meets(image))
            {
                graph.add_edge(node, other, ());
            }
        }
    }
    let alone = |graph: &DiGraph<usize, ()>, node: NodeIndex| {
        !graph.contains_edge(node, node) && explicit_value(model, &rows[graph[node]]).is_some()
    };
    // A system writes all of its unknowns' nodes, so their other rows come after it, or join it.
    let mut joined = BTreeSet::new();
    let components = loop {
        let components = tarjan_scc(&graph);
        let implicit = components
            .iter()
            .filter(|nodes| nodes.len() > 1 || !alone(&graph, nodes[0]))
            .flatten();
        let fresh: Vec<_> = implicit
            .copied()
            .filter(|&node| joined.insert(node))
            .collect();
        if fresh.is_empty() {
            break components;
        }
        for node in fresh {
            for &sibling in nodes.iter().filter(|&&sibling| sibling != node) {
                if rows[graph[sibling]].unknown == rows[graph[node]].unknown {
                    if graph.neighbors(sibling).next().is_none() {
                        graph.update_edge(node, sibling, ());
                    }
                    graph.update_edge(sibling, node, ());
                }
            }
        }
    };
    let component = |mut nodes: Vec<NodeIndex>| {
        nodes.sort();
        let unknowns: BTreeSet<_> = nodes
            .iter()
            .map(|&node| rows[graph[node]].unknown)
            .collect();
        let component = Component {
            rows: nodes.iter().map(|&node| graph[node]).collect(),
            unknowns: unknowns.into_iter().collect(),
            explicit: !joined.contains(&nodes[0]),
        };
        check(model, rows, &component).map(|()| component)
    };
    components.into_iter().map(component).collect()
}

/// The formula for a row's own value, if the row is linear in it.
pub fn explicit_value(model: &Model, row: &Row) -> Option<Expr> {
    let own = *model.field(row.unknown, Layer::UPPER).as_leaf()?;
    let linear = row.residual.linear(&|leaf| *leaf == own)?;
    Some(-linear.rest / linear.coefficients.get(&own)?)
}

/// The upper values in an expression: those at the row's node, and those that a reduction or a fit reads.
fn upper_values(expr: &Expr) -> [Vec<FieldValue>; 2] {
    let upper = |leaf: &Leaf| {
        leaf.as_field()
            .filter(|value| value.layer == Layer::UPPER)
            .copied()
    };
    let mut local = Vec::new();
    let mut global = Vec::new();
    expr.visit(|part| {
        let whole = matches!(
            part.node(),
            Node::Reduce(..) | Node::Call(Function::Sample(..), _)
        );
        if whole {
            global.extend(part.leaves().into_iter().filter_map(upper));
        }
        local.extend(part.as_leaf().and_then(upper));
        !whole && part.traits().upper
    });
    [local, global]
}

/// The upper nodes that a row reads, apart from its own value.
fn upper_reads(model: &Model, row: &Row) -> Vec<(usize, Region)> {
    let domain = &model.domain;
    let all = domain.everywhere([false; 3]);
    let [local, global] = upper_values(&row.residual);
    let mut reads: Vec<_> = global
        .iter()
        .map(|value| (value.unknown, all.into()))
        .collect();
    for value in local
        .iter()
        .filter(|value| (value.unknown, value.at) != (row.unknown, domain.here()))
    {
        let images = row.region.boxes.iter().map(|block| {
            let image = array::from_fn(|axis| {
                let ends = block.0[axis].map(|end| match value.at[axis] {
                    Index::Near(offset) => end.plus(offset),
                    Index::Fixed(anchor) => anchor,
                });
                let wraps =
                    domain.wraps(axis) && (ends[0] < all.0[axis][0] || ends[1] > all.0[axis][1]);
                if wraps { all.0[axis] } else { ends }
            });
            Block(image)
        });
        // Along a mesh a row reads only its own node, which is in the same part.
        let part = row.region.part;
        reads.push((
            value.unknown,
            Region {
                boxes: images.collect(),
                part,
            },
        ));
    }
    reads
}

fn check(model: &Model, rows: &[Row], component: &Component) -> Result<(), Diagnostic> {
    if component.explicit {
        return Ok(());
    }
    let name = |unknown: usize| &model.unknowns[unknown].name.text;

    for row in component.rows.iter().map(|&row| &rows[row]) {
        let [local, global] = upper_values(&row.residual).map(|mut values| {
            values.retain(|value| component.unknowns.contains(&value.unknown));
            values
        });
        if let Some(value) = global.first() {
            let hint = match model.domain.time {
                Some(_) => "take it on a layer that is already known",
                None => "to pin a solution that is free by a constant, fix its value at one node",
            };
            let message = format!(
                "a sum, norm or fit here reads the values of `{}` that this row is solved for",
                name(value.unknown)
            );
            return Err(Diagnostic::error(message).at(&row.head).hint(hint));
        }
        if local.is_empty() {
            return Err(error!(
                "this row of `{0}` does not hold `{0}` on the upper layer",
                name(row.unknown)
            )
            .at(&row.head));
        }
    }
    Ok(())
}
