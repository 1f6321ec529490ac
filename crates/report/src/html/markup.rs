//! The elements that all pages are made of. Each takes plain text, unless it says otherwise.

use super::{packed, zoom};
use crate::entry::Entry;
use cotree_support::escape::xml;

const STYLE: &str = include_str!("page.css");

/// A whole page. `body` is HTML.
pub fn page(title: &str, summary: &str, body: &str) -> String {
    let [title, summary] = [title, summary].map(xml);
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n<script>\n{}</script>\n</head>\n<body>\n<h1>{title}</h1>\n\
         <p class=\"summary\">{summary}</p>\n{body}<script>\n{}</script>\n</body>\n</html>\n",
        packed::SCRIPT,
        zoom::SCRIPT
    )
}

pub fn warning(text: &str) -> String {
    format!("<p class=\"warning\">Warning: {}</p>\n", xml(text))
}

/// Nothing, if there is no `content`, which is HTML.
pub fn section(title: &str, content: &str) -> String {
    if content.is_empty() { String::new() } else { format!("<h2>{}</h2>\n{content}\n", xml(title)) }
}

/// The same, but closed until the reader opens it.
pub fn folded(title: &str, content: &str) -> String {
    if content.is_empty() {
        String::new()
    } else {
        format!("<details>\n<summary>{}</summary>\n{content}</details>\n", xml(title))
    }
}

/// Nothing, if there are no rows. The cells are HTML, and the first of each row is its heading.
pub(super) fn table_of_html(headings: &[&str], rows: &[Vec<String>]) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let headings: String = headings.iter().map(|heading| format!("<th>{}</th>", xml(heading))).collect();
    let head = if headings.is_empty() { headings } else { format!("<thead><tr>{headings}</tr></thead>\n") };
    let row = |cells: &Vec<String>| {
        let values: String = cells[1..].iter().map(|cell| format!("<td>{cell}</td>")).collect();
        format!("<tr><th>{}</th>{values}</tr>\n", cells[0])
    };
    format!("<table>\n{head}{}</table>\n", rows.iter().map(row).collect::<String>())
}

/// It scrolls sideways, if it must.
pub fn wide_table(headings: &[&str], rows: &[Vec<&str>]) -> String {
    let rows: Vec<Vec<String>> = rows.iter().map(|cells| cells.iter().map(|cell| xml(cell)).collect()).collect();
    format!("<div class=\"wide\">{}</div>\n", table_of_html(headings, &rows))
}

pub fn entries(rows: &[Entry]) -> String {
    table_of_html(&[], &Vec::from_iter(rows.iter().map(|row| vec![xml(&row.label), xml(&row.text)])))
}
