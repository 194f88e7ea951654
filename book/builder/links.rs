//! Checking the links of a folder of HTML pages.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// Each local link that leads to no file or to no anchor, after the page that has it.
pub fn broken(folder: &Path) -> io::Result<Vec<String>> {
    let folder = folder.canonicalize()?;
    let mut pages = BTreeMap::new();
    read_pages(&folder, &mut pages)?;
    let mut broken = Vec::new();
    for (page, html) in &pages {
        for address in values(html, "href")
            .chain(values(html, "src"))
            .filter(|address| !address.contains(':'))
        {
            let decoded = decoded(address);
            let (file, anchor) = decoded.split_once('#').unwrap_or((&decoded, ""));
            let target = match file {
                "" => Ok(page.clone()),
                _ => page
                    .with_file_name(file.strip_prefix('/').unwrap_or(file))
                    .canonicalize(),
            };
            let has_anchor = |html: &String| values(html, "id").any(|id| id == anchor);
            let is_sound = |target: PathBuf| {
                target.starts_with(&folder)
                    && (anchor.is_empty() || pages.get(&target).is_some_and(has_anchor))
            };
            if !target.is_ok_and(is_sound) {
                broken.push(format!(
                    "{}: {address}",
                    page.strip_prefix(&folder).unwrap_or(page).display()
                ));
            }
        }
    }
    Ok(broken)
}

fn read_pages(folder: &Path, pages: &mut BTreeMap<PathBuf, String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            read_pages(&path, pages)?;
        } else if path
            .extension()
            .is_some_and(|extension| extension == "html")
        {
            let html = fs::read_to_string(&path)?;
            pages.insert(path, html);
        }
    }
    Ok(())
}

/// The values that an attribute has in a page's tags.
fn values<'a>(html: &'a str, attribute: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    let opening = format!(" {attribute}=\"");
    let tags = html
        .split('<')
        .filter_map(|rest| Some(rest.split_once('>')?.0));
    tags.filter_map(move |tag| Some(tag.split_once(&opening)?.1.split_once('"')?.0))
}

/// An address with each `%XX` replaced by its byte.
fn decoded(address: &str) -> String {
    let mut parts = address.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part
            .get(..2)
            .and_then(|digits| u8::from_str_radix(digits, 16).ok())
        {
            Some(byte) => bytes.extend([byte].into_iter().chain(part[2..].bytes())),
            None => bytes.extend([b'%'].into_iter().chain(part.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
