//! Writes a chart as a Mermaid sequence diagram.

use super::Chart;

/// Whatever Mermaid could take for syntax or markup becomes an entity code.
fn escaped(text: &str) -> String {
    let character = |it: char| {
        if it.is_alphanumeric() || " ()[]{},.=-+_×…".contains(it) {
            it.to_string()
        } else {
            format!("#{};", u32::from(it))
        }
    };
    text.chars().map(character).collect()
}

impl Chart {
    /// The text of a `sequenceDiagram`. A dotted arrow only reads.
    pub fn mermaid(&self) -> String {
        let mut lines = vec![format!("title {}", escaped(&self.title))];
        for (at, name) in self.lanes.iter().enumerate() {
            lines.push(format!("participant L{at} as {}", escaped(name)));
        }
        for event in &self.events {
            if self.loop_from == Some(event.number) {
                lines.push("loop for ever".into());
            }
            for arrow in &event.arrows {
                let line = if arrow.takes { "->>" } else { "-->>" };
                let label = escaped(&arrow.label);
                lines.push(format!("L{}{line}L{}: {label}", arrow.lane, event.lane));
            }
            lines.push(format!("Note over L{}: {}", event.lane, escaped(&event.label)));
        }
        if self.events.iter().any(|event| self.loop_from == Some(event.number)) {
            lines.push("end".into());
        }
        format!("sequenceDiagram\n  {}\n", lines.join("\n  "))
    }
}
