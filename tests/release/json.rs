//! Every key that `run`, `analyze` and `study` printed is still there, with its type.

use crate::{Folder, read_recorded, write_recorded};
use serde_json::{Value, json};
use std::collections::BTreeSet;

/// Between them, they give a value to most keys that can be `null`.
const COMMANDS: [&str; 13] = [
    "run rod.setka --case sine",
    "run rod.setka --case cooling",
    "run wave.setka --max-steps 2",
    "run wave.setka --set c=1e30",
    "run rootless.setka",
    "analyze @/schemes/heat.md --set sigma=0",
    "analyze @/schemes/transport-explicit.md",
    "analyze @/schemes/transport-implicit.md --set omega=1",
    "analyze @/schemes/lax-friedrichs.md",
    "analyze drift.setka",
    "study rod.setka nested --at N/2 --show differences,runge,peak,seconds",
    "study rod.setka orders --vary a=1,inf",
    "study @/schemes/characteristic-p1.md --set T=0.02 --vary A=0.02,0.01",
];

/// Collects `path: type` for a value and all that it holds. The items of an array share a path.
fn collect(path: &str, value: &Value, found: &mut BTreeSet<String>) {
    let kind = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(items) => {
            for item in items {
                collect(&format!("{path}[]"), item, found);
            }
            "array"
        }
        Value::Object(entries) => {
            for (key, value) in entries {
                collect(&format!("{path}.{key}"), value, found);
            }
            "object"
        }
    };
    found.insert(format!("{path}: {kind}"));
}

fn keys(folder: &Folder, command: &str) -> BTreeSet<String> {
    let rootless = "grid x in [0, 1] step h = 0.5\nunknown u\nu everywhere: u^2 + u = -1";
    std::fs::write(folder.path("rootless.setka"), rootless).unwrap();
    let printed = folder.setka(&format!("{command} --backend vm --json"));
    let mut found = BTreeSet::new();
    collect("", &printed.json(), &mut found);
    found
}

#[test]
#[ignore = "rewrites recorded/ with the released command"]
fn record() {
    let folder = Folder::released();
    let all = COMMANDS.map(|command| (command.to_owned(), json!(keys(&folder, command))));
    write_recorded("keys.json", all.into_iter());
}

#[test]
fn keys_stay_with_their_types() {
    let folder = Folder::new();
    let released = read_recorded("keys.json");
    for command in COMMANDS {
        let found = keys(&folder, command);
        // A key that had no value may have gained one.
        let is_kept = |key: &str| match key.strip_suffix("null") {
            Some(path) => found.iter().any(|each| each.starts_with(path)),
            None => found.contains(key),
        };
        let keys = released[command].as_array().unwrap().iter();
        let lost: Vec<_> = keys.filter(|key| !is_kept(key.as_str().unwrap())).collect();
        assert!(lost.is_empty(), "setka {command} has lost {lost:#?}");
    }
}
