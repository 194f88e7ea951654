//! A plan as text, which `setka emit --plan` shows.

use crate::code::{Binary, Code, Op, Ternary, Unary};
use crate::nodes::Index;
use crate::{
    Access, Array, Call, Extent, Input, Kernel, KernelId, Layer, Moment, Plan, Role, SetId, Space,
    SpaceId, Statement, System, VariableId,
};
use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

impl Display for Plan {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let section = |out: &mut Formatter<'_>, title: &str, lines: Vec<String>| {
            if !lines.is_empty() {
                writeln!(out, "{title}")?;
            }
            lines.iter().try_for_each(|line| writeln!(out, "  {line}"))
        };
        let sets = SetId::each(&self.sets).map(|(id, set)| {
            let nodes = set.region.spelled(self.domain.dimensions());
            format!("{} of {}: {nodes}", self.set(id), self.space(set.space))
        });
        section(out, "sets", sets.collect())?;
        let variables =
            VariableId::each(&self.variables).filter_map(|(id, _)| self.declaration(id));
        section(out, "variables", variables.collect())?;
        for (title, statements) in [
            ("setup", &self.setup),
            ("initial", &self.initial.statements),
            ("prepare", &self.prepare),
            ("start", &self.start.statements),
            ("step", &self.step.statements),
        ] {
            section(out, title, self.lines(statements))?;
        }
        let mut measures: Vec<_> = self
            .stops
            .iter()
            .map(|stop| ("stop when".to_owned(), stop))
            .collect();
        measures.extend(
            self.watches
                .iter()
                .map(|watch| (format!("watch {} =", watch.name), watch)),
        );
        for unknown in &self.unknowns {
            let exact = unknown
                .exact
                .iter()
                .flat_map(|exact| self.lines(&exact.statements));
            section(out, &format!("exact {}", unknown.name), exact.collect())?;
            let norms = unknown.norms.iter();
            measures.extend(
                norms.map(|norm| (format!("norm {} of {} =", norm.name, unknown.name), norm)),
            );
        }
        for (title, measure) in measures {
            writeln!(out, "{title} {}", self.variables[measure.value].name)?;
            let lines = self.lines(&measure.statements);
            lines
                .iter()
                .try_for_each(|line| writeln!(out, "  {line}"))?;
        }
        KernelId::each(&self.kernels).try_for_each(|(id, kernel)| {
            let title = format!(
                "kernel k{}, {}: {}",
                id.0,
                kernel.title,
                operation_counts(kernel)
            );
            section(
                out,
                &title,
                self.assignments(&kernel.code, &kernel.inputs, &kernel.outputs),
            )
        })
    }
}

impl Plan {
    fn space(&self, id: SpaceId) -> String {
        let (extents, mask) = match self.spaces[id] {
            Space::Point => return "the point".to_owned(),
            Space::Mesh => return "the mesh".to_owned(),
            Space::Box { extents, mask } => (extents, mask),
        };
        let axes = self.domain.axes.iter().zip(extents);
        let axes = axes.filter_map(|(axis, extent)| match extent {
            Extent::Nodes => Some(axis.name.clone()),
            Extent::HalfNodes => Some(format!("half {}", axis.name)),
            Extent::Absent => None,
        });
        let mask = mask.map(|mask| format!("where {}", self.variables[mask].name));
        format!("box({})", listed(axes.chain(mask)))
    }

    fn set(&self, id: SetId) -> String {
        format!("`{}`", self.sets[id].name)
    }

    /// None for a number that only its one statement or the scheme itself explains.
    fn declaration(&self, id: VariableId) -> Option<String> {
        let variable = &self.variables[id];
        let role = match &variable.role {
            Role::State(history) => {
                let layers = history.layers().map(|layer| self.array(id.on(layer)));
                format!("state, keeps {}", listed(layers))
            }
            Role::Temporary(None) if *self.space_of(id) == Space::Point => return None,
            Role::Temporary(None) => "temporary".to_owned(),
            Role::Temporary(Some(formula)) => format!("temporary, {formula}"),
            Role::Input(Input::Count(dimension)) => {
                format!(
                    "input, the steps along {}",
                    self.domain.axis(*dimension)?.name
                )
            }
            Role::Input(Input::Parameter) => "input, a parameter".to_owned(),
            Role::Input(Input::Time(Moment::Halves(_)) | Input::LayerNumber) => {
                "input, new at each step".to_owned()
            }
            Role::Input(_) => "input".to_owned(),
        };
        Some(format!(
            "{} on {}: {role}",
            variable.name,
            self.space(variable.space)
        ))
    }

    fn array(&self, Array { variable, layer }: Array) -> String {
        let name = &self.variables[variable].name;
        match layer {
            Layer::CURRENT => name.clone(),
            Layer::Near(layer) => format!("{name}^{{n{layer:+}}}"),
            Layer::Initial => format!("{name}^0"),
            Layer::Spare => format!("spare({name})"),
        }
    }

    /// A value as the notation would write it: `u^{n+1}_{m-1}`.
    pub fn access(&self, Access { array, at }: Access) -> String {
        let indices = (0..self.domain.dimensions()).map(|axis| at[axis].spelled(axis));
        if at == Index::HERE {
            return self.array(array);
        }
        format!(
            "{}_{{{}}}",
            self.array(array),
            indices.collect::<Vec<_>>().join(",")
        )
    }

    fn call(&self, call: &Call) -> String {
        let inputs = listed(call.inputs.iter().map(|input| self.access(*input)));
        format!("k{}({inputs}) over {}", call.kernel.0, self.set(call.nodes))
    }

    fn lines(&self, statements: &[Statement]) -> Vec<String> {
        statements
            .iter()
            .flat_map(|each| self.statement(each))
            .collect()
    }

    fn statement(&self, statement: &Statement) -> Vec<String> {
        let name = |id: &VariableId| self.variables[*id].name.clone();
        let arrays = |arrays: &[Array]| listed(arrays.iter().map(|array| self.array(*array)));
        let (head, inner) = match statement {
            Statement::Compute { target, formula } => {
                return self.assignments(formula, &[], &[name(target)]);
            }
            Statement::Map { call, outputs, .. } => (
                format!("{} = map {}", arrays(outputs), self.call(call)),
                Vec::new(),
            ),
            Statement::Reduce {
                target,
                reduction,
                call,
            } => {
                let reduction = format!("{reduction:?}").to_lowercase();
                (
                    format!("{} = {reduction} of {}", name(target), self.call(call)),
                    Vec::new(),
                )
            }
            Statement::ExchangeHalo(state) => (
                format!(
                    "exchange the halo of {}",
                    self.array(state.on(Layer::UPPER))
                ),
                Vec::new(),
            ),
            Statement::Fetch { target, from } => (
                format!("{} = fetch {}", name(target), self.access(*from)),
                Vec::new(),
            ),
            Statement::Interpolate(fit) => {
                let outputs = listed(fit.outputs.iter().map(name));
                let [data, point] = [&fit.channels[..], &fit.point].map(arrays);
                let nodes = self.set(fit.nodes);
                (
                    format!("{outputs} = interpolate {data} at ({point}) over {nodes}"),
                    Vec::new(),
                )
            }
            Statement::Solve(system) => self.system(system),
            Statement::Repeat {
                body, until, limit, ..
            } => (
                format!("repeat until {}, at most {limit} times", name(until)),
                self.lines(body),
            ),
        };
        let inner = inner.into_iter().map(|line| format!("  {line}"));
        std::iter::once(head).chain(inner).collect()
    }

    fn system(&self, system: &System) -> (String, Vec<String>) {
        let sought = system.unknowns.iter().zip(&system.baselines);
        let sought = sought.map(|(unknown, baseline)| {
            let upper = self.array(unknown.on(Layer::UPPER));
            baseline.map_or(upper.clone(), |baseline| {
                let [weight, state] =
                    [baseline.weight, baseline.state].map(|id| &self.variables[id].name);
                format!("{upper} - {weight} {state}")
            })
        });
        let method = if system.nonlinear { "Newton" } else { "linear" };
        let constant = if system.constant { ", constant" } else { "" };
        let head = format!(
            "solve for {}: {method}, {:?}{constant}",
            listed(sought),
            system.structure
        );
        let pieces = system
            .pieces
            .iter()
            .map(|piece| format!("assemble {}", self.call(&piece.call)));
        (
            head,
            self.lines(&system.before)
                .into_iter()
                .chain(pieces)
                .collect(),
        )
    }

    /// A line for each output, and for each value that is used twice. The rest stand where they are used.
    fn assignments(&self, code: &Code, inputs: &[String], outputs: &[String]) -> Vec<String> {
        const LONGEST_INLINED: usize = 60;
        let mut uses = vec![0; code.ops.len()];
        for &operand in code.ops.iter().flat_map(Op::operands).chain(&code.outputs) {
            uses[operand] += 1;
        }
        let mut lines = Vec::new();
        let mut texts: Vec<String> = Vec::new();
        for (place, op) in code.ops.iter().enumerate() {
            let text = match *op {
                Op::Constant(value) => format!("{value:?}"),
                Op::Scalar(id) => self.variables[id].name.clone(),
                Op::Input(input) => inputs[input].clone(),
                _ => operation(op, &texts),
            };
            let is_used_inside = uses[place] > usize::from(code.outputs.contains(&place));
            if !op.operands().is_empty()
                && is_used_inside
                && (uses[place] > 1 || text.len() > LONGEST_INLINED)
            {
                lines.push(format!("%{place} = {}", unbracketed(&text)));
                texts.push(format!("%{place}"));
            } else {
                texts.push(text);
            }
        }
        let results = outputs.iter().zip(&code.outputs);
        lines.extend(
            results.map(|(name, value)| format!("{name} = {}", unbracketed(&texts[*value]))),
        );
        lines
    }
}

fn operation(op: &Op, texts: &[String]) -> String {
    let infix = |sign: &str, [a, b]: [usize; 2]| format!("({} {sign} {})", texts[a], texts[b]);
    match *op {
        Op::Unary(Unary::Neg, [a]) => format!("(-{})", texts[a]),
        Op::Binary(Binary::Add, operands) => infix("+", operands),
        Op::Binary(Binary::Sub, operands) => infix("-", operands),
        Op::Binary(Binary::Mul, operands) => infix("*", operands),
        Op::Binary(Binary::Div, operands) => infix("/", operands),
        Op::Ternary(Ternary::MulAdd, [a, b, c]) => {
            format!("({} * {} + {})", texts[a], texts[b], texts[c])
        }
        Op::Ternary(Ternary::MulSub, [a, b, c]) => {
            format!("({} * {} - {})", texts[a], texts[b], texts[c])
        }
        _ => {
            let operands = op
                .operands()
                .iter()
                .map(|operand| unbracketed(&texts[*operand]).to_owned());
            format!(
                "{}({})",
                op.function_name().unwrap_or_default(),
                listed(operands)
            )
        }
    }
}

/// Only an infix operation begins with a bracket, and that is around all of it.
fn unbracketed(text: &str) -> &str {
    text.strip_prefix('(')
        .map_or(text, |inner| &inner[..inner.len() - 1])
}

/// `2 add, 1 exp, 3 mul_add`
fn operation_counts(kernel: &Kernel) -> String {
    let mut counts = BTreeMap::<_, usize>::new();
    for name in kernel.code.ops.iter().filter_map(Op::function_name) {
        *counts.entry(name).or_default() += 1;
    }
    let counts = counts.iter().map(|(name, count)| format!("{count} {name}"));
    let occasion = if kernel.hot {
        "at every step"
    } else {
        "now and then"
    };
    listed(std::iter::once(occasion.to_owned()).chain(counts))
}

fn listed(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}
