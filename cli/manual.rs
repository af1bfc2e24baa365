//! The manual's entry for each diagnostic code.

const MANUAL: &str = include_str!("../docs/diagnostics.md");

/// One section of `docs/diagnostics.md`.
pub(crate) struct Entry {
    pub code: &'static str,
    pub title: &'static str,
    /// Markdown.
    pub body: &'static str,
}

/// In the manual's order.
pub(crate) fn entries() -> impl Iterator<Item = Entry> {
    MANUAL.split("\n## ").skip(1).filter_map(|section| {
        let (heading, body) = section.split_once('\n')?;
        let (code, title) = heading.trim_end().split_once(": ")?;
        Some(Entry { code, title, body: body.trim() })
    })
}

impl Entry {
    /// The title and the first paragraph, in one line.
    pub(crate) fn summary(&self) -> String {
        let prose =
            self.body.lines().take_while(|line| !line.is_empty() && !line.starts_with("```"));
        format!("{}. {}", self.title, Vec::from_iter(prose).join(" ")).trim_end().into()
    }

    /// With the examples indented instead of fenced.
    pub(crate) fn plain(&self) -> String {
        let mut is_example = false;
        let mut lines = Vec::new();
        for line in self.body.lines() {
            if line.starts_with("```") {
                is_example = !is_example;
            } else if is_example {
                lines.push(format!("    {line}"));
            } else {
                lines.push(line.to_owned());
            }
        }
        lines.join("\n")
    }
}
