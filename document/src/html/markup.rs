//! Words and code as HTML.

/// The words that begin a statement.
const KEYWORDS: &str = "case exact fit grid initial let mesh norm param pde plot solver source start stop study time unknown use watch";

pub(super) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// HTML on one line, with no sign in its words that Markdown would act on.
pub fn inert(html: &str) -> String {
    let mut inert = String::new();
    let mut in_tag = false;
    for character in html.chars() {
        match character {
            '<' | '>' => in_tag = character == '<',
            _ if character == '\n' || !in_tag && r"\`*_[]{}|~$".contains(character) => {
                inert += &format!("&#{};", u32::from(character));
                continue;
            }
            _ => {}
        }
        inert.push(character);
    }
    inert
}

/// A block of code. A scheme's has its keywords, the heads of its rows and its comments marked.
pub fn listing(code: &str, is_scheme: bool) -> String {
    let code = code.trim_matches('\n');
    let body = if is_scheme {
        code.lines().map(highlighted).collect()
    } else {
        escaped(code)
    };
    format!("<pre class=\"listing\"><code class=\"nohighlight\">{body}</code></pre>\n")
}

fn highlighted(line: &str) -> String {
    let marked = |class: &str, text: &str| match text {
        "" => String::new(),
        _ => format!("<span class=\"{class}\">{}</span>", escaped(text)),
    };
    let is_unquoted = |at: &usize| line[..*at].matches('"').count().is_multiple_of(2);
    let comment = line.match_indices('#').map(|(at, _)| at).find(is_unquoted);
    let (code, comment) = line.split_at(comment.unwrap_or(line.len()));
    let (margin, code) = code.split_at(code.len() - code.trim_start().len());
    // A row is marked up to its colon, and another statement by its first word.
    let word = code.split_whitespace().next().unwrap_or_default();
    let keyword = KEYWORDS.split(' ').find(|keyword| *keyword == word);
    let colon = code.find(':').filter(|&colon| !code[..colon].contains('"'));
    let (head, rest) = code.split_at(colon.or(keyword.map(str::len)).unwrap_or(0));
    let head = marked("keyword", head);
    let comment = marked("comment", comment);
    format!("{margin}{head}{}{comment}\n", escaped(rest))
}
