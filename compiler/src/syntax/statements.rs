//! Building statements from what the grammar matched.

use super::grammar::{Node, Rule};
use super::scope::{Scope, check_spelling};
use super::terms::{Parsed, term};
use super::{
    Assignment, Clauses, Condition, Definition, Fit, Grid, Interval, MAX_ERRORS, Mesh, Name,
    NodeRange, Nodes, Owner, Place, RowStatement, Statement, StatementKind, Term, split,
};
use setka_diagnostics::{Diagnostics, error};
use std::collections::HashSet;
use std::path::Path;

/// The tree of any statement but `use` and `case`. Mistakes in clauses and in the lines of a fit
/// go to `errors`, and leave a statement all the same.
pub(super) fn statement(
    node: &Node,
    scope: Scope<'_>,
    folder: &Path,
    errors: &mut Diagnostics,
) -> Parsed<Statement> {
    let name = || plain_name(node.part(Rule::name));
    let value = || term(node.part(Rule::expression), scope);
    let label = || node.part(Rule::label).name();
    let mut clauses = |owner| {
        let clauses = Clauses::read(owner, &node.code, node.part(Rule::rest).range.clone());
        errors.0.extend(clauses.mistake.clone());
        Box::new(clauses)
    };
    let kind = match node.rule {
        Rule::grid => StatementKind::Grid(Box::new(grid(node, scope)?)),
        Rule::time => StatementKind::Time(
            name()?,
            Box::new(interval(node.part(Rule::interval), scope)?),
        ),
        Rule::mesh => StatementKind::Mesh(Box::new(mesh(node, scope)?)),
        Rule::param => {
            let settings = node
                .all(Rule::setting)
                .map(|setting| assignment(setting, Rule::expression, scope));
            StatementKind::Param(settings.collect::<Parsed<_>>()?)
        }
        Rule::unknown => StatementKind::Unknown {
            names: names(node.part(Rule::names))?,
            half: node.find(Rule::staggered).map(names).transpose()?,
        },
        Rule::source => StatementKind::Source(names(node.part(Rule::names))?),
        Rule::define => StatementKind::Let(definition(node, listed_names(node)?, scope)?),
        Rule::norm => StatementKind::Norm(definition(node, names(node)?.split_off(1), scope)?),
        Rule::pde => {
            let [left, right] = pair(node, scope)?;
            StatementKind::Pde(left, right)
        }
        Rule::row => StatementKind::Row(Box::new(row(node, scope)?)),
        Rule::exact => StatementKind::Exact(name()?, value()?),
        Rule::initial if node.has(Rule::from) => StatementKind::InitialFrom {
            unknown: name()?,
            path: folder.join(node.part(Rule::string).contents()),
            column: node
                .all(Rule::string)
                .nth(1)
                .map(|column| column.contents().to_owned()),
        },
        Rule::initial => StatementKind::Initial(name()?, value()?),
        Rule::watch => StatementKind::Watch(name()?, value()?),
        Rule::stop => StatementKind::Stop(term(node.part(Rule::enclosed), scope)?),
        Rule::fit => StatementKind::Fit(Box::new(fit(node, scope, errors)?)),
        Rule::solver => StatementKind::Solver(name()?),
        Rule::study => StatementKind::Study(label(), clauses(Owner::Study)),
        Rule::plot => StatementKind::Plot(label(), clauses(Owner::Plot)),
        other => unreachable!("{other:?} is not a statement of the tree"),
    };
    Ok(Statement {
        kind,
        span: node.span(),
    })
}

fn plain_name(node: &Node) -> Parsed<Name> {
    let name = node.name();
    check_spelling(&name).map(|()| name)
}

fn names(parent: &Node) -> Parsed<Vec<Name>> {
    parent.all(Rule::name).map(plain_name).collect()
}

/// The names of a list that may be absent.
fn listed_names(parent: &Node) -> Parsed<Vec<Name>> {
    parent.find(Rule::names).map_or(Ok(Vec::new()), names)
}

fn assignment(node: &Node, rule: Rule, scope: Scope<'_>) -> Parsed<Assignment> {
    Ok(Assignment {
        name: plain_name(node.part(Rule::name))?,
        value: term(node.part(rule), scope)?,
    })
}

/// The two sides of an equation, or the two ends of an interval.
fn pair(node: &Node, scope: Scope<'_>) -> Parsed<[Term; 2]> {
    let [first, second] = node.parts(Rule::expression);
    Ok([term(first, scope)?, term(second, scope)?])
}

fn optional_value(node: &Node, scope: Scope<'_>) -> Parsed<Option<Term>> {
    node.find(Rule::bounded)
        .map(|value| term(value, scope))
        .transpose()
}

fn interval(node: &Node, scope: Scope<'_>) -> Parsed<Interval> {
    Ok(Interval {
        ends: pair(node.part(Rule::ends), scope)?,
        step: plain_name(node.part(Rule::name))?,
        value: optional_value(node, scope)?,
    })
}

fn grid(node: &Node, scope: Scope<'_>) -> Parsed<Grid> {
    let mut names = names(node)?;
    let axis = names.remove(0);
    let nodes = match (node.find(Rule::interval), node.find(Rule::formula)) {
        (Some(even), None) => Nodes::Even(interval(even, scope)?),
        (Some(mean), Some(formula)) => Nodes::Formula(
            interval(mean, scope)?,
            term(formula.part(Rule::bounded), scope)?,
        ),
        (None, _) => {
            let list = node
                .part(Rule::node_list)
                .all(Rule::bounded)
                .map(|each| term(each, scope));
            Nodes::List(names.pop(), list.collect::<Parsed<_>>()?)
        }
    };
    Ok(Grid {
        axis,
        nodes,
        periodic: node.has(Rule::periodic),
    })
}

fn mesh(node: &Node, scope: Scope<'_>) -> Parsed<Mesh> {
    let [along_first, along_second] = node.parts(Rule::ends);
    Ok(Mesh {
        axes: node.parts(Rule::name).map(Node::name),
        ends: [pair(along_first, scope)?, pair(along_second, scope)?],
        area: assignment(node.part(Rule::assigned), Rule::bounded, scope)?,
        angle: optional_value(node, scope)?,
        periodic: listed_names(node)?,
    })
}

fn definition(node: &Node, parameters: Vec<Name>, scope: Scope<'_>) -> Parsed<Definition> {
    let mut seen = HashSet::new();
    if let Some(repeated) = parameters
        .iter()
        .find(|parameter| !seen.insert(&parameter.key))
    {
        return Err(error!("two parameters are called `{}`", repeated.text).at(&repeated.span));
    }
    Ok(Definition {
        name: plain_name(node.part(Rule::name))?,
        body: term(node.part(Rule::expression), scope.in_function(&parameters))?,
        parameters,
    })
}

fn row(node: &Node, scope: Scope<'_>) -> Parsed<RowStatement> {
    let head = node.part(Rule::row_head);
    let range = |range: &Node| {
        let mut ends = range
            .all(Rule::expression)
            .map(|end| term(end, scope))
            .collect::<Parsed<Vec<_>>>()?;
        Ok(NodeRange {
            first: ends.remove(0),
            last: ends.pop(),
        })
    };
    let place = if head.has(Rule::everywhere) {
        Place::Everywhere
    } else if head.has(Rule::inside) {
        Place::Inside
    } else if head.has(Rule::boundary) {
        Place::Boundary
    } else {
        let boxes = head
            .all(Rule::node_box)
            .map(|each| each.all(Rule::range).map(range).collect());
        Place::At(boxes.collect::<Parsed<_>>()?)
    };
    let [left, right] = pair(node, scope)?;
    Ok(RowStatement {
        start: head.has(Rule::start),
        unknown: plain_name(head.part(Rule::name))?,
        place,
        head: head.span(),
        left,
        right,
    })
}

fn fit(node: &Node, scope: Scope<'_>, errors: &mut Diagnostics) -> Parsed<Fit> {
    let repeated = |option| node.all(option).nth(1);
    if let Some(option) = [Rule::degree, Rule::otherwise]
        .into_iter()
        .find_map(repeated)
    {
        return Err(option.error(format!("this fit has `{}` twice", option.text())));
    }
    let name = node.part(Rule::name);
    let Some(degree) = node
        .find(Rule::number)
        .and_then(|degree| degree.text().parse().ok())
    else {
        return Err(name
            .error("this fit needs a whole number for its degree")
            .hint(format!(
                "write it like `fit {} degree 2 {{ … }}`",
                name.name().text
            )));
    };
    let mut fit = Fit {
        name: name.name(),
        degree,
        unscaled: node.has(Rule::unscaled),
        subset: node.has(Rule::subset),
        fallback: names(node)?.into_iter().nth(1),
        outside: None,
        conditions: Vec::new(),
    };
    for extent in split::statements(&node.code, node.part(Rule::body).inside(), errors) {
        if errors.0.len() >= MAX_ERRORS {
            break;
        }
        let line = extent.parse(&node.code, Rule::condition);
        errors.keep(line.and_then(|line| add_line(&mut fit, &line, scope)));
    }
    Ok(fit)
}

fn add_line(fit: &mut Fit, line: &Node, scope: Scope<'_>) -> Parsed<()> {
    if line.has(Rule::outside) {
        return match fit
            .outside
            .replace(term(line.part(Rule::expression), scope)?)
        {
            Some(_) => Err(line.error("this fit has `outside` twice")),
            None => Ok(()),
        };
    }
    let [left, right] = pair(line, scope)?;
    fit.conditions.push(Condition {
        at_centroid: line.has(Rule::centroid),
        left,
        approximate: line.has(Rule::nearly),
        right,
        span: line.span(),
    });
    Ok(())
}
