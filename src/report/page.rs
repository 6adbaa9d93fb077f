//! A report's structure, and its rendering. All escaping happens here.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use textwrap::core::display_width;

use super::chart::Chart;
use crate::text::{cell, plain};

const STYLE: &str = include_str!("style.css");
const WIDTH: usize = 78;

#[derive(Default)]
pub struct Page(Vec<Block>);

enum Block {
    Heading(String),
    Lead(String),
    Paragraph(String),
    Facts(Vec<(String, String)>),
    List(Vec<String>),
    Table(PageTable),
    /// Left out of plain text.
    Chart(Chart),
}

#[derive(Default)]
pub struct PageTable {
    head: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl PageTable {
    pub fn new<H: ToString>(head: &[H], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        Self { head: head.iter().map(H::to_string).collect(), rows: rows.into_iter().collect() }
    }

    /// Columns of figures are set flush right.
    fn figures(&self) -> Vec<bool> {
        let is_figure = |cell: &str| {
            cell.trim_start_matches(['+', '-', '<', '>'])
                .chars()
                .all(|c| c.is_ascii_digit() || ".,%".contains(c))
        };
        (0..self.head.len()).map(|i| self.rows.iter().all(|row| is_figure(&row[i]))).collect()
    }

    pub fn text(&self) -> String {
        let rows: Vec<Vec<String>> = [&self.head]
            .into_iter()
            .chain(&self.rows)
            .map(|row| row.iter().map(|cell| plain(cell)).collect())
            .collect();
        let widths: Vec<usize> = (0..self.head.len())
            .map(|i| rows.iter().map(|row| display_width(&row[i])).max().unwrap_or(0))
            .collect();
        let figures = self.figures();
        let line = |row: &Vec<String>| {
            let padded =
                row.iter().enumerate().map(|(i, cell)| match " ".repeat(widths[i] - display_width(cell)) {
                    gap if figures[i] => format!("  {gap}{cell}"),
                    gap => format!("  {cell}{gap}"),
                });
            padded.collect::<String>().trim_end().to_owned()
        };
        rows.iter().map(line).collect::<Vec<_>>().join("\n")
    }

    pub fn csv(&self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        for row in [&self.head].into_iter().chain(&self.rows) {
            writer.write_record(row.iter().map(|text| cell(text))).unwrap_or_default();
        }
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).trim_end().into()
    }

    fn html(&self) -> Markup {
        let figures = self.figures();
        let align = |i: usize| if figures[i] { "right" } else { "left" };
        html! {
            div.scroll { table {
                thead { tr { @for (i, name) in self.head.iter().enumerate() { th align=(align(i)) { (plain(name)) } } } }
                tbody { @for row in &self.rows { tr { @for (i, cell) in row.iter().enumerate() { td align=(align(i)) { (plain(cell)) } } } } }
            } }
        }
    }
}

/// Sets what stands between backticks as code.
fn prose(text: &str) -> Markup {
    html! { @for (i, part) in plain(text).split('`').enumerate() { @if i % 2 == 1 { code { (part) } } @else { (part) } } }
}

fn wrap(text: &str, first: &str) -> String {
    let rest = " ".repeat(display_width(first));
    let options =
        textwrap::Options::new(WIDTH).initial_indent(first).subsequent_indent(&rest).break_words(false);
    textwrap::fill(&plain(text), options.word_splitter(textwrap::WordSplitter::NoHyphenation))
}

impl Page {
    fn with(&mut self, block: Block, is_empty: bool) -> &mut Self {
        self.0.extend((!is_empty).then_some(block));
        self
    }

    pub fn heading(&mut self, text: impl Into<String>) -> &mut Self {
        self.with(Block::Heading(text.into()), false)
    }

    /// The sentence that a hurried reader must not miss.
    pub fn lead(&mut self, text: impl Into<String>) -> &mut Self {
        self.with(Block::Lead(text.into()), false)
    }

    pub fn paragraph(&mut self, text: impl Into<String>) -> &mut Self {
        let text = text.into();
        let is_empty = text.is_empty();
        self.with(Block::Paragraph(text), is_empty)
    }

    pub fn facts<L: Into<String>>(&mut self, facts: impl IntoIterator<Item = (L, String)>) -> &mut Self {
        let facts: Vec<_> = facts.into_iter().map(|(label, value)| (label.into(), value)).collect();
        let is_empty = facts.is_empty();
        self.with(Block::Facts(facts), is_empty)
    }

    pub fn list(&mut self, items: impl IntoIterator<Item = String>) -> &mut Self {
        let items: Vec<_> = items.into_iter().collect();
        let is_empty = items.is_empty();
        self.with(Block::List(items), is_empty)
    }

    pub fn table(&mut self, table: PageTable) -> &mut Self {
        let is_empty = table.rows.is_empty();
        self.with(Block::Table(table), is_empty)
    }

    pub fn chart(&mut self, chart: Chart) -> &mut Self {
        self.with(Block::Chart(chart), false)
    }

    pub fn text(&self) -> String {
        let lines = |lines: &mut dyn Iterator<Item = String>| lines.collect::<Vec<_>>().join("\n");
        let blocks = self.0.iter().filter_map(|block| match block {
            Block::Heading(text) => {
                Some(format!("{}\n{}", plain(text), "-".repeat(display_width(text).min(WIDTH))))
            }
            Block::Lead(text) | Block::Paragraph(text) => Some(wrap(text, "")),
            Block::Facts(facts) => {
                let width = facts.iter().map(|(label, _)| display_width(label)).max().unwrap_or(0).min(24);
                Some(lines(&mut facts.iter().map(|(label, value)| {
                    wrap(
                        value,
                        &format!(
                            "  {}{}  ",
                            plain(label),
                            " ".repeat(width.saturating_sub(display_width(label)))
                        ),
                    )
                })))
            }
            Block::List(items) => Some(lines(&mut items.iter().map(|item| wrap(item, "  - ")))),
            Block::Table(table) => Some(table.text()),
            Block::Chart(_) => None,
        });
        blocks.collect::<Vec<_>>().join("\n\n")
    }

    pub fn html(&self) -> Markup {
        html! {
            @for block in &self.0 {
                @match block {
                    Block::Heading(text) => h2 { (plain(text)) },
                    Block::Lead(text) => p.lead { strong { (plain(text)) } },
                    Block::Paragraph(text) => p { (prose(text)) },
                    Block::Facts(facts) => table.facts {
                        @for (label, value) in facts { tr { th align="left" { (plain(label)) } td { (plain(value)) } } }
                    },
                    Block::List(items) => ul { @for item in items { li { (prose(item)) } } },
                    Block::Table(table) => (table.html()),
                    Block::Chart(chart) => (chart.html()),
                }
            }
        }
    }
}

/// A whole HTML file that needs no other.
pub fn document(title: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (plain(title)) }
                style { (PreEscaped(STYLE)) }
            }
            body { (body) }
        }
    };
    page.into_string()
}
