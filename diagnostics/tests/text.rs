//! Text files as people save them.

use setka_diagnostics::text::{decode, read};
use std::path::Path;

const TEXT: &str = "# Шаг сетки\nparam шаг = 0.5\n";

fn refusal(bytes: &[u8]) -> String {
    decode("file", bytes).unwrap_err().to_string()
}

#[test]
fn encodings_and_line_ends_give_the_same_text() {
    for end in ["\n", "\r\n", "\r", "\r\r\n"] {
        let text = TEXT.replace('\n', end);
        let mut files = vec![encoding_rs::WINDOWS_1251.encode(&text).0.into_owned()];
        for text in [format!("\u{FEFF}{text}"), text] {
            files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
            files.push(text.into_bytes());
        }
        for bytes in files {
            assert_eq!(decode("file", &bytes).unwrap(), TEXT, "{bytes:x?}");
        }
    }
}

#[test]
fn no_guess_changes_digits_or_signs() {
    for (first, second) in (0x80..=0xFF).zip((0x80..=0xFF).rev()) {
        if let Ok(text) = decode(
            "file",
            &[b'a', first, b'1', second, b'2', first, b'^', b'3'],
        ) {
            assert_eq!(text.replace(|c: char| !c.is_ascii(), ""), "a12^3");
        }
    }
}

#[test]
fn damaged_and_binary_files_are_refused() {
    assert!(refusal(&["τ = 1\nμ = ".as_bytes(), b"\xFF2"].concat()).contains("2 | μ ="));
    assert!(refusal(b"\xFF\xFEa\x00b").contains("not UTF-16LE"));
    assert!(refusal(b"PK\x03\x04\x14\x00\x06\x00").contains("not a text file"));
    assert!(refusal(&[0; 64]).contains("not a text file"));
}

#[test]
fn folders_and_missing_or_endless_files_are_refused() {
    let refusal = |path: &str| read(Path::new(path), 1000).unwrap_err().message;
    assert_eq!(refusal("src"), "src is a folder, not a file");
    assert_eq!(
        refusal("absent"),
        "cannot read absent: there is no such file"
    );
    #[cfg(unix)]
    assert_eq!(refusal("/dev/zero"), "/dev/zero is too large");
}
