//! A document as HTML: a page of its own, or a chapter of the book.

mod markup;

pub use markup::{formula, inert, listing};

use super::document::{Document, Item, heading_words, is_external};
use crate::Diagnostic;
use crate::plot::{Chart, Figure, Picture, Sheet};
use base64::prelude::{BASE64_STANDARD, Engine};
use markup::{escaped, mathml};
use pulldown_cmark::{Event, HeadingLevel, Tag, TagEnd};
use std::collections::HashSet;

/// Whatever a file's prose holds, the browser loads nothing and runs nothing.
const POLICY: &str = "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'";

/// The style of all but plain prose, with the fonts for formulas and code in it.
pub fn style() -> String {
    format!(
        "/* {}*/\n@font-face {{ font-family: \"Setka Math\"; src: url({}); }}\n\
         @font-face {{ font-family: \"Setka Mono\"; src: url({}); }}\n{}",
        include_str!("font/LICENSE"),
        data("font/woff2", include_bytes!("font/SetkaMath.woff2")),
        data("font/woff2", include_bytes!("font/SetkaMono.woff2")),
        include_str!("content.css")
    )
}

pub(super) fn page(document: &Document) -> Result<String, Diagnostic> {
    let is_title = |item: &Item| {
        matches!(
            item,
            Item::Prose(Event::Start(Tag::Heading {
                level: HeadingLevel::H1,
                ..
            }))
        )
    };
    let title =
        heading_words(&document.items[document.items.iter().position(is_title).unwrap_or(0)..]);
    // Other files do not travel with the page.
    let events = events(&document.items, &|address| {
        address.starts_with('#').then(|| address.to_owned())
    })?;
    Ok(format!(
        "<!DOCTYPE html>\n<html>\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{}</title>\n<style>\n{}{}</style>\n</head>\n<body>\n<main>\n{}</main>\n</body>\n</html>\n",
        escaped(&title),
        include_str!("page.css"),
        style(),
        written(events)
    ))
}

/// HTML between Markdown headings, which mdBook needs for its search and its sidebar.
pub(super) fn chapter(
    document: &Document,
    link: &dyn Fn(&str) -> String,
) -> Result<String, Diagnostic> {
    let (mut chapter, mut pending, mut depth) = (String::new(), Vec::new(), 0);
    let block = |events: Vec<Event<'_>>| {
        if events.is_empty() {
            String::new()
        } else {
            format!("<div>{}</div>\n\n", inert(&written(events)))
        }
    };
    let mut events = events(&document.items, &|address| Some(link(address)))?.into_iter();
    while let Some(event) = events.next() {
        match &event {
            Event::Start(Tag::Heading {
                level,
                id: Some(id),
                ..
            }) if depth == 0 => {
                let words = events
                    .by_ref()
                    .take_while(|event| !matches!(event, Event::End(TagEnd::Heading(_))))
                    .collect();
                chapter += &block(std::mem::take(&mut pending));
                chapter += &format!(
                    "{} {} {{#{id}}}\n\n",
                    "#".repeat(*level as usize),
                    inert(&written(words))
                );
                continue;
            }
            Event::Start(_) => depth += 1,
            Event::End(_) => depth -= 1,
            _ => {}
        }
        pending.push(event);
    }
    Ok(chapter + &block(pending))
}

fn written(events: Vec<Event<'_>>) -> String {
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, events.into_iter());
    html
}

/// The items as Markdown's events. `local` gives the address of a relative link, if it is to be kept.
fn events(
    items: &[Item],
    local: &dyn Fn(&str) -> Option<String>,
) -> Result<Vec<Event<'static>>, Diagnostic> {
    let (mut events, mut anchors, mut linked) = (Vec::new(), HashSet::new(), false);
    let raw = |html: String| Event::InlineHtml(html.into());
    for (index, item) in items.iter().enumerate() {
        let event = match item {
            Item::Prose(Event::Start(Tag::Heading { level, .. })) => {
                let id = Some(anchor(&heading_words(&items[index..]), &mut anchors).into());
                Event::Start(Tag::Heading {
                    level: *level,
                    id,
                    classes: Vec::new(),
                    attrs: Vec::new(),
                })
            }
            Item::Prose(Event::Start(Tag::Link {
                link_type,
                dest_url,
                title,
                id,
            })) => {
                let address = match dest_url {
                    _ if is_external(dest_url) || *link_type == pulldown_cmark::LinkType::Email => {
                        Some(dest_url.to_string())
                    }
                    _ if dest_url.contains(':') => None,
                    _ => local(dest_url),
                };
                linked = address.is_some();
                let Some(address) = address else { continue };
                Event::Start(Tag::Link {
                    link_type: *link_type,
                    dest_url: address.into(),
                    title: title.clone(),
                    id: id.clone(),
                })
            }
            Item::Prose(Event::End(TagEnd::Link)) if !linked => continue,
            Item::Prose(event @ Event::Start(Tag::Table(_))) => {
                events.push(raw("<div class=\"scrolled\">".to_owned()));
                event.clone()
            }
            Item::Prose(event @ Event::End(TagEnd::Table)) => {
                events.push(event.clone());
                raw("</div>".to_owned())
            }
            // A browser would let a line begin with the comma after a formula.
            Item::Prose(Event::Text(text))
                if text.starts_with([',', '.', ';', ':', ')'])
                    && matches!(items[..index].last(), Some(Item::Inline(_))) =>
            {
                let (sign, rest) = text.split_at(1);
                events.insert(
                    events.len() - 1,
                    raw("<span class=\"unbroken\">".to_owned()),
                );
                events.push(raw(format!("{sign}</span>")));
                Event::Text(rest.to_owned().into())
            }
            Item::Prose(event) => event.clone(),
            Item::Inline(maths) => raw(mathml(maths, false)),
            Item::Large(maths) => raw(mathml(maths, true)),
            Item::Display(maths) => raw(markup::display(maths)),
            Item::Listing(code, is_scheme) => raw(listing(code, *is_scheme)),
            Item::Equations(equations) => {
                let lines = equations.iter().map(|(head, maths)| {
                    let body = maths.as_ref().map_or_else(
                        |text| format!("<code>{}</code>", escaped(text)),
                        |maths| mathml(maths, true),
                    );
                    format!("<dt>{}</dt><dd>{body}</dd>\n", escaped(head))
                });
                raw(format!(
                    "<dl class=\"equations\">\n{}</dl>\n",
                    lines.collect::<String>()
                ))
            }
            Item::Figure(drawn, caption) => raw(figure(drawn, caption)?),
            Item::Stencil(molecules, words) => {
                let pictures: String = molecules
                    .iter()
                    .map(|molecule| picture(molecule.clone(), words))
                    .collect::<Result<_, _>>()?;
                raw(format!("<div class=\"stencil\">{pictures}</div>\n"))
            }
            Item::Image(bytes, kind, words) => raw(format!(
                "<img src=\"{}\" alt=\"{}\">",
                data(&format!("image/{kind}"), bytes),
                escaped(words)
            )),
            Item::Caption(words) => raw(format!("<p class=\"caption\">{}</p>\n", escaped(words))),
            Item::Label(words) => raw(format!("<p class=\"label\">{}</p>\n", escaped(words))),
            Item::Fold(title) => raw(format!("<details><summary>{}</summary>\n", escaped(title))),
            Item::Unfold => raw("</details>\n".to_owned()),
        };
        events.push(event);
    }
    Ok(events)
}

/// A heading's anchor as GitHub and mdBook make it, so that the same links work everywhere.
fn anchor(words: &str, taken: &mut HashSet<String>) -> String {
    let words = words
        .trim()
        .to_lowercase()
        .replace(char::is_whitespace, "-");
    let stem = words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "");
    let numbered = (1..).map(|number| format!("{stem}-{number}"));
    let mut anchors = [stem.clone()]
        .into_iter()
        .filter(|stem| !stem.is_empty())
        .chain(numbered);
    anchors
        .find(|anchor| taken.insert(anchor.clone()))
        .unwrap_or_default()
}

/// Each panel is an image of its own, so that a narrow screen can put them one under another.
pub fn figure(figure: &Figure, caption: &str) -> Result<String, Diagnostic> {
    let panels = figure
        .panels
        .iter()
        .map(|panel| picture(Chart::new(panel), &panel.description()));
    let panels: String = panels.collect::<Result<_, _>>()?;
    Ok(format!(
        "<figure class=\"plot\"><div>{panels}</div><figcaption>{}</figcaption></figure>\n",
        escaped(caption)
    ))
}

fn picture(picture: impl Picture, words: &str) -> Result<String, Diagnostic> {
    let sheet = Sheet::new("", vec![picture]);
    let [width, height] = sheet.pixels();
    let address = data("image/svg+xml", sheet.svg()?.as_bytes());
    Ok(format!(
        "<img width=\"{width}\" height=\"{height}\" alt=\"{}\" src=\"{address}\">",
        escaped(words)
    ))
}

fn data(kind: &str, bytes: &[u8]) -> String {
    format!("data:{kind};base64,{}", BASE64_STANDARD.encode(bytes))
}
