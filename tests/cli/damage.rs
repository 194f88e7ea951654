//! The reader of checkpoints, on damaged files.

use crate::{Folder, WAVE, header};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::{Value, json};
use setka::formats::{Checkpoints, Recorder};
use setka::{Backend, Case, Diagnostics, Options, Scheme};
use std::sync::LazyLock;

const SOUND: &[u8] = include_bytes!("data/wave-1.checkpoint");

static CASE: LazyLock<Case> =
    LazyLock::new(|| Scheme::from_text("wave", WAVE).unwrap().case(None).unwrap());

/// Resumes from these bytes, runs to the end, and writes the files.
fn resume(bytes: &[u8]) -> Result<(), Diagnostics> {
    let folder = Folder::new();
    folder.write("c", bytes);
    let mut run = CASE.start(&Options::default().backend(Backend::Vm))?;
    let mut recorder = Recorder::new(&[2, 16]);
    recorder.keep_history(&run, 2)?;
    let checkpoints = Checkpoints::new(&CASE, &run)?;
    checkpoints.resume(&folder.path("c"), &mut run, &mut recorder)?;
    run.finish_observed(&mut [&mut recorder])?;
    recorder.write_layers(std::path::Path::new("/dev/null"), &run)?;
    recorder.write_history(std::path::Path::new("/dev/null"), &mut run)
}

/// The bytes with a checksum that suits them, so that the reader goes on to what they say.
fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(
        siphasher::sip128::SipHasher13::new()
            .hash(&bytes)
            .as_u128()
            .to_le_bytes(),
    );
    bytes
}

fn with_header(header: &Value) -> Vec<u8> {
    let numbers = SOUND[..SOUND.len() - 16]
        .splitn(3, |&byte| byte == b'\n')
        .nth(2)
        .unwrap();
    sealed(
        [
            format!("setka checkpoint 1\n{header}\n").as_bytes(),
            numbers,
        ]
        .concat(),
    )
}

fn pointers(value: &Value, at: String) -> Vec<String> {
    let inner: Vec<_> = match value {
        Value::Object(members) => members
            .iter()
            .map(|(key, value)| (key.clone(), value))
            .collect(),
        Value::Array(items) => items
            .iter()
            .enumerate()
            .map(|(index, value)| (index.to_string(), value))
            .collect(),
        _ => Vec::new(),
    };
    let deeper: Vec<_> = inner
        .into_iter()
        .flat_map(|(key, value)| pointers(value, format!("{at}/{key}")))
        .collect();
    [vec![at], deeper].concat()
}

#[test]
fn foreign_and_later_files_are_named_as_such() {
    let message = |bytes: &[u8]| resume(bytes).unwrap_err().to_string();
    resume(&with_header(&header(SOUND))).unwrap();
    assert!(message(b"").contains("is not a checkpoint"));
    assert!(message(WAVE.as_bytes()).contains("is not a checkpoint"));
    assert!(message(b"setka checkpoint 2\n").contains("of version 2"));
    assert!(message(&SOUND[..SOUND.len() - 1]).contains("is damaged"));
}

fn odd_value() -> impl Strategy<Value = Value> {
    let extremes = [u64::MAX, u64::MAX - 1, 1 << 63, 1 << 53, 1 << 32].map(Value::from);
    let others = [
        json!(null),
        json!(true),
        json!(false),
        json!(-1),
        json!("u"),
        json!("case {"),
        json!([]),
        json!([9, 2]),
        json!({}),
    ];
    prop_oneof![
        (0..20_u64).prop_map(Value::from),
        select(extremes.to_vec()),
        select(others.to_vec())
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_changed_or_missing_byte_is_noticed(place: Index, change in 1..=255_u8) {
        let mut bytes = SOUND.to_vec();
let place = place.index(SOUND.len());
        bytes[place] ^= change;
        prop_assert!(resume(&bytes).is_err() && resume(&SOUND[..place]).is_err());
    }

    #[test]
    fn no_bytes_under_a_right_checksum_cause_a_panic(changes in prop::collection::vec(any::<(Index, u8)>(), 1..4)) {
        let mut bytes = SOUND[..SOUND.len() - 16].to_vec();
        changes.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        prop_assert!(resume(&sealed(bytes)).err().is_none_or(|errors| !errors.0.is_empty()));
    }

    #[test]
    fn no_header_causes_a_panic(changes in prop::collection::vec((any::<Index>(), odd_value()), 1..3)) {
        let mut header = header(SOUND);
        for (place, value) in changes {
            let pointer = place.get(&pointers(&header, String::new())).clone();
            *header.pointer_mut(&pointer).unwrap() = value;
        }
        prop_assert!(resume(&with_header(&header)).err().is_none_or(|errors| !errors.0.is_empty()));
    }
}
