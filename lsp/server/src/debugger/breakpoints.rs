//! Puts each breakpoint on the transition in whose text it stands.

use std::path::Path;

use sema::{DefKind, Location, Sources};
use serde_json::{Value, json};

use super::session::Session;
use crate::Disk;
use crate::convert::{Encoding, Lines};

impl Session {
    pub(super) fn set_breakpoints(&mut self, arguments: &Value) -> Value {
        let wanted = arguments["breakpoints"].as_array().map_or(&[][..], Vec::as_slice);
        let refusal = |message: &str| json!({"verified": false, "message": message});
        let spelt = Path::new(arguments["source"]["path"].as_str().unwrap_or_default());
        let path = Disk::default().canonical(spelt);
        let Some(file) = self.model.program.file_at(&path) else {
            return json!({"breakpoints": vec![refusal("This file is no part of the model."); wanted.len()]});
        };
        let lines = Lines::new(file.original(), Encoding::Utf16);
        let mut names = Vec::new();
        let line = |offset| u64::from(lines.position(offset).line + self.base.0);
        let answers = wanted.iter().map(|breakpoint| {
            let mut transitions = file
                .definitions()
                .filter(|(_, found)| matches!(found.kind, DefKind::Transition | DefKind::Sync));
            let around = transitions.find(|(_, found)| {
                let span = file.in_original(found.span);
                breakpoint["line"]
                    .as_u64()
                    .is_some_and(|at| (line(span.start)..=line(span.end)).contains(&at))
            });
            let Some((_, found)) = around else {
                return refusal("A breakpoint must sit on a transition.");
            };
            names.push(Location { file: file.id, span: found.name_span });
            json!({"verified": true, "line": line(file.in_original(found.name_span).start)})
        });
        let answers: Value = answers.collect();
        self.breakpoints.insert(spelt.into(), names);
        self.spellings.learn(spelt);
        json!({"breakpoints": answers})
    }
}
