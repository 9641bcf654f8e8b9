//! What the HTML pages share: their frame, their style, and the escaping of users' text.

use crate::error::printable;

/// A heading names this many inputs, and counts the rest.
const NAMED_INPUTS: usize = 3;

/// Has the browser refuse every request, so that a page can neither load nor send anything.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

/// `text` as the content of an element or a quoted attribute.
///
/// Control characters are spelled out. So are the invisible marks that set the direction of writing, which could
/// reorder the text around them.
pub(crate) fn escaped(text: &str) -> String {
    let mut html = String::with_capacity(text.len());
    for letter in printable(text).chars() {
        match letter {
            '&' => html.push_str("&amp;"),
            '<' => html.push_str("&lt;"),
            '>' => html.push_str("&gt;"),
            '"' => html.push_str("&quot;"),
            '\'' => html.push_str("&#39;"),
            '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                html.extend(letter.escape_unicode());
            }
            _ => html.push(letter),
        }
    }
    html
}

/// The first few of `inputs` for a heading, as plain text.
pub(crate) fn input_names(inputs: &[String]) -> String {
    let (named, others) = inputs.split_at(inputs.len().min(NAMED_INPUTS));
    match others.len() {
        0 => named.join(", "),
        count => format!("{} and {count} more", named.join(", ")),
    }
}

/// A whole page. `title` is plain text, `style` is added to the shared CSS, and `body` is HTML.
pub(crate) fn document(title: &str, style: &str, body: &str) -> String {
    let (title, shared_style) = (escaped(title), include_str!("html.css"));
    // The empty icon keeps a browser from asking a server for one.
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
{shared_style}{style}</style>
</head>
<body>
<h1>{title}</h1>
{body}</body>
</html>
"#
    )
}
