//! The pages of the manual, from `book/src`.

use crate::Result;
use crate::site::{MANUAL, Page, Site, files, stem, title};
use pulldown_cmark::{CodeBlockKind, Event, LinkType, Parser, Tag};
use setka::plot::Plot;
use setka::{Options, Scheme};
use setka_document::html::{formula, inert, listing};
use setka_document::prose::MARKDOWN;

/// Adds every page, those that SUMMARY.md does not place too.
pub fn add(site: &mut Site) -> Result<()> {
    let mut unplaced = Vec::new();
    for file in files(MANUAL, "md")?
        .iter()
        .filter(|file| stem(file) != "SUMMARY")
    {
        let path = format!("{}.md", stem(file));
        let text = std::fs::read_to_string(file)?;
        let markdown = prepared(site, &format!("{MANUAL}/{path}"), &text)
            .map_err(|error| format!("in {}: {error}", file.display()))?;
        if site.summary.contains(&format!("]({path})")) {
            site.write(path, markdown)?;
        } else {
            unplaced.push(Page {
                title: title(file, &text),
                path,
                markdown,
            });
        }
    }
    site.add_part("More", &unplaced)
}

/// Markdown with its formulas typeset, its schemes marked up and plotted, and its links moved.
pub fn prepared(site: &Site, path: &str, text: &str) -> Result<String> {
    let mut edits = Vec::new();
    let mut events = Parser::new_ext(text, MARKDOWN).into_offset_iter();
    while let Some((event, range)) = events.next() {
        match &event {
            Event::InlineMath(latex) | Event::DisplayMath(latex) => {
                let html = formula(latex, matches!(event, Event::DisplayMath(_)))
                    .map_err(|fault| format!("${latex}$: {fault}"))?;
                edits.push((range, inert(&html)));
            }
            Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(info)))
                if info.split(' ').next() == Some("setka") =>
            {
                let lines = events.by_ref().map_while(|(event, _)| match event {
                    Event::Text(text) => Some(text.into_string()),
                    _ => None,
                });
                edits.push((
                    range,
                    format!(
                        "<div>{}</div>\n",
                        inert(&scheme(info, &lines.collect::<String>())?)
                    ),
                ));
            }
            Event::Start(
                Tag::Link {
                    link_type: LinkType::Inline,
                    dest_url,
                    ..
                }
                | Tag::Image {
                    link_type: LinkType::Inline,
                    dest_url,
                    ..
                },
            ) => {
                let start = text[range.clone()]
                    .rfind(&format!("]({dest_url}"))
                    .map(|at| range.start + at + 2);
                edits.extend(
                    start.map(|start| (start..start + dest_url.len(), site.link(path, dest_url))),
                );
            }
            _ => {}
        }
    }
    edits.sort_by_key(|(range, _)| std::cmp::Reverse(range.start));
    let mut text = text.to_owned();
    edits
        .into_iter()
        .for_each(|(range, replacement)| text.replace_range(range, &replacement));
    Ok(text)
}

/// A block without its hidden lines, under its file's name, and over the plots that it declares.
fn scheme(info: &str, code: &str) -> Result<String> {
    let shown: Vec<_> = code.lines().filter(|line| !line.starts_with('~')).collect();
    let name = info
        .split_once("file=")
        .map(|(_, name)| format!("<p class=\"label\"><code>{name}</code></p>"));
    let mut html = name.unwrap_or_default() + &listing(&shown.join("\n"), true);
    if !info.contains("fails")
        && shown
            .iter()
            .any(|line| line.trim_start().starts_with("plot "))
    {
        let whole: Vec<_> = code
            .lines()
            .map(|line| line.strip_prefix('~').unwrap_or(line))
            .collect();
        for plot in Plot::declared(&Scheme::from_text("the block", &whole.join("\n"))?)? {
            html += &plot.draw(&Options::default())?.html(&plot.caption())?;
        }
    }
    Ok(html)
}
