//! The names that files give to what the scheme does not name, such as `triangles` and `x_half`.

pub use crate::output::unused;
use setka_plan::Plan;

/// The scheme's names that stand in a file of layers: those of the axes and of the unknowns.
pub fn of_layers(plan: &Plan) -> Vec<&str> {
    let axes = plan.domain.axes.iter().map(|axis| axis.name.as_str());
    axes.chain(plan.unknowns.iter().map(|unknown| unknown.name.as_str()))
        .collect()
}

/// `t`, which is what initial data are read by; or if that is taken, the scheme's name for time.
pub fn of_time(plan: &Plan, taken: &[&str]) -> String {
    let declared = plan.domain.time.as_ref().map(|time| time.name.as_str());
    unused(
        declared.filter(|_| taken.contains(&"t")).unwrap_or("t"),
        taken,
    )
}
