//! Plans that the compiler does not make: malformed ones, and those with masks and loops.

use setka::Diagnostics;
use setka_compiler::{compile, syntax::parse_text};
use setka_plan::code::{Binary, Code, Op};
use setka_plan::nodes::{Index, Part};
use setka_plan::{Layer, Output, Plan, Role, Space, Statement, Variable, VariableId};
use setka_runtime::Simulation;

const HEAT: &str = "grid x in [0, 1] step h = 0.1; time t in [0, 1] step τ = 0.001; unknown u, v
initial u = x; u inside: u_t = û_xx̄; u on boundary: û = 0; v everywhere: v̂ = û + x";

pub fn planned(text: &str) -> Plan {
    let (_, plan) = compile(&parse_text("test", text).unwrap(), None).unwrap();
    Plan::clone(&plan)
}

fn started(plan: Plan) -> Result<Simulation, Diagnostics> {
    crate::simulate(plan.validate()?, 1)
}

fn last_map(plan: &mut Plan) -> (&mut setka_plan::Call, &mut Vec<setka_plan::Array>) {
    let mut statements = plan.step.statements.iter_mut().rev();
    let found = statements.find_map(|statement| match statement {
        Statement::Map { call, outputs, .. } => Some((call, outputs)),
        _ => None,
    });
    found.unwrap()
}

fn system(plan: &mut Plan) -> &mut setka_plan::System {
    let found = plan
        .step
        .statements
        .iter_mut()
        .find_map(|statement| match statement {
            Statement::Solve(system) => Some(system),
            _ => None,
        });
    found.unwrap()
}

#[test]
fn malformed_plans_are_refused() {
    type Damage = fn(&mut Plan);
    let damages: [(Damage, &str); 12] = [
        // Each of these three would be a second name of a neighbouring array.
        (
            |plan| last_map(plan).0.inputs[0].array.layer = Layer::Near(2),
            "no such array",
        ),
        (
            |plan| last_map(plan).0.inputs[0].array.layer = Layer::Near(-1),
            "no such array",
        ),
        (
            |plan| last_map(plan).0.inputs[0].array.layer = Layer::Initial,
            "no such array",
        ),
        (
            |plan| last_map(plan).1[0].layer = Layer::CURRENT,
            "finished layer is written",
        ),
        (
            |plan| last_map(plan).1[0].variable = VariableId(0),
            "no such array",
        ),
        (
            |plan| _ = last_map(plan).0.inputs.pop(),
            "does not suit its kernel",
        ),
        (|plan| last_map(plan).0.nodes.0 = 99, "no such set"),
        (
            |plan| plan.kernels[0].code.ops[0] = Op::Scalar(VariableId(999)),
            "reads what is not there",
        ),
        (
            |plan| plan.kernels[0].code.ops[0] = Op::Binary(Binary::Add, [0, 0]),
            "reads what is not there",
        ),
        (
            |plan| system(plan).pieces[0].outputs[0] = Output::Right(0),
            "distinct parts",
        ),
        (
            |plan| system(plan).entries[0].at[0] = Index::Near(-2),
            "does not suit its system",
        ),
        (
            |plan| plan.spaces[1] = Space::Mesh,
            "does not suit the domain",
        ),
    ];
    assert!(started(planned(HEAT)).is_ok());
    for (damage, rule) in damages {
        let mut plan = planned(HEAT);
        damage(&mut plan);
        let message = plan.validate().expect_err(rule).message;
        assert!(message.contains(rule), "{message}, not {rule}");
    }
}

/// The plan with its one table of the set-up as the mask of its nodes.
fn masked(text: &str) -> Plan {
    let mut plan = planned(text);
    let is_table = |(_, variable): &(_, &Variable)| variable.name.starts_with("table");
    let table = VariableId::each(&plan.variables).find(is_table).unwrap().0;
    let Space::Box { mask, .. } = &mut plan.spaces[1] else {
        unreachable!()
    };
    *mask = Some(table);
    plan
}

const L_SHAPE: &str =
    "grid x in [0, 4] step h = 1; grid y in [0, 4] step h; time t in [0, 1] step τ = 1
unknown u; initial u = 1; watch total = sum(u); let exists = (x ≤ 2 or y ≤ 2)";

#[test]
fn a_mask_takes_nodes_out_of_maps_sums_and_parts() {
    let rows = "u everywhere: û = u + exists";
    let mut run = started(masked(&format!("{L_SHAPE}; {rows}"))).unwrap();
    run.advance(1);
    assert_eq!(run.watch(0).unwrap(), Some(2.0 * 21.0));

    // Five nodes of the L have all their neighbours: its inner corner lacks one.
    for (part, nodes) in [(Part::Interior, 5.0), (Part::Boundary, 16.0)] {
        let mut plan = masked(&format!("{L_SHAPE}; {rows}"));
        let mut set = plan.sets[0].clone();
        set.region.part = part;
        let set = setka_plan::SetId::push(&mut plan.sets, set);
        let Statement::Reduce { call, .. } = &mut plan.watches[0].statements[0] else {
            unreachable!()
        };
        call.nodes = set;
        assert_eq!(started(plan).unwrap().watch(0).unwrap(), Some(nodes));
    }
}

#[test]
fn a_row_may_not_read_what_a_mask_has_taken() {
    let rows = "u inside: û = u_{m+1} + exists; u on boundary: û = 0";
    let errors = started(masked(&format!("{L_SHAPE}; {rows}")))
        .err()
        .unwrap();
    assert!(
        errors
            .to_string()
            .contains("leaves the domain at node (2, 3)"),
        "{errors}"
    );
}

#[test]
fn a_loop_ends_on_its_condition_or_fails_at_its_limit() {
    for (limit, status) in [(7, "finished"), (6, "failed")] {
        let mut plan = planned(
            "grid x in [0, 1] step h = 1; unknown u; u everywhere: u = x; watch rounds = 0.5",
        );
        let rounds = plan.watches[0].value;
        let role = Role::Temporary(None);
        let until = Variable {
            role,
            ..plan.variables[rounds].clone()
        };
        let until = VariableId::push(&mut plan.variables, until);
        let compute = |target, function, operand| Statement::Compute {
            target,
            formula: Code {
                ops: vec![
                    Op::Constant(operand),
                    Op::Scalar(rounds),
                    Op::Binary(function, [0, 1]),
                ],
                outputs: vec![2],
            },
        };
        plan.step.statements.push(Statement::Repeat {
            body: vec![
                compute(rounds, Binary::Add, 1.0),
                compute(until, Binary::Less, 7.0),
            ],
            origin: plan.unknowns[0].origin.clone(),
            until,
            limit,
        });
        let mut run = started(plan).unwrap();
        assert_eq!(run.advance(1).name(), status);
        assert_eq!(run.watch(0).unwrap(), Some(limit as f64 + 0.5));
    }
}
