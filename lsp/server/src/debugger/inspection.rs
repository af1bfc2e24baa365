//! What the debugger shows: frames, variables and watched expressions. A frame's id is its step, from 1.

use ide::Turn;
use net::{Binding, Origin, TransitionId};
use serde_json::{Value, json};
use syntax::{Tree, spelling};

use super::Answer;
use super::session::Session;
use crate::convert::{Encoding, Lines};

/// A reference to variables is a frame's id times their number, plus a position here.
const SCOPES: [&str; 4] = ["Marking", "Just assigned", "Binding", "Enabled"];
const MOST_BINDINGS: usize = 1_000;

fn variable((name, value): (String, String)) -> Value {
    json!({"name": name, "value": value, "variablesReference": 0})
}

impl Session {
    /// The number of firings before a frame's.
    pub(super) fn step_of(&self, frame: Option<usize>) -> usize {
        frame.map_or(usize::MAX, |id| id.saturating_sub(1)).min(self.game.position())
    }

    /// Nothing at the end of the trace, or where nothing can fire.
    pub(super) fn firing_at(&self, step: usize) -> Option<(TransitionId, Binding)> {
        match self.game.played(step) {
            Some((transition, binding)) => Some((transition, binding.clone())),
            None if self.ended().is_some() => None,
            None => self.upcoming().ok()?.map(|firing| (firing.transition, firing.binding)),
        }
    }

    fn values_at(&self, step: usize) -> Vec<(String, String)> {
        self.firing_at(step)
            .map_or(Vec::new(), |(transition, binding)| self.net.show_binding(transition, &binding))
    }

    fn frame(&self, step: usize) -> Value {
        let origin = |transition: TransitionId| self.net.transitions[transition].origin;
        let last = step
            .checked_sub(1)
            .and_then(|before| self.game.played(before))
            .map(|(transition, _)| origin(transition));
        let (name, origin) = match self.firing_at(step) {
            Some((transition, binding)) => (
                format!("{}. {}", step + 1, Turn::of(&self.net, transition, &binding).firing),
                Some(origin(transition)),
            ),
            None if self.ended().is_some() => ("end of the trace".into(), self.goal.or(last)),
            None => ("nothing fires".into(), last),
        };
        let at = self.model.location(origin.unwrap_or(Origin(u32::MAX)));
        let file = self.model.program.file(at.file);
        let start =
            Lines::new(file.original(), Encoding::Utf16).position(file.in_original(at.span).start);
        let path = self.spellings.of(&file.path);
        let source = json!({"name": path.file_name().map(|name| name.to_string_lossy()), "path": path.to_string_lossy()});
        json!({"id": step + 1, "name": name, "source": source, "line": start.line + self.base.0, "column": start.character + self.base.1})
    }

    pub(super) fn frames(&self, first: usize, most: Option<usize>) -> Value {
        let steps = (0..=self.game.position())
            .rev()
            .skip(first)
            .take(most.filter(|most| *most > 0).unwrap_or(usize::MAX));
        json!({"stackFrames": steps.map(|step| self.frame(step)).collect::<Value>(), "totalFrames": self.game.position() + 1})
    }

    pub(super) fn scopes(&self, frame: Option<usize>) -> Value {
        let step = self.step_of(frame);
        let is_shown = [
            true,
            !self.game.assignments(step).is_empty(),
            !self.values_at(step).is_empty(),
            step == self.game.position(),
        ];
        let scopes = SCOPES.iter().enumerate().filter(|(at, _)| is_shown[*at]);
        let scopes = scopes.map(|(at, name)| json!({"name": name, "variablesReference": (step + 1) * SCOPES.len() + at, "expensive": false}));
        json!({"scopes": scopes.collect::<Value>()})
    }

    /// The enabled bindings in words, each with its number.
    fn choices(&self) -> Result<impl Iterator<Item = (usize, String)>, String> {
        let words = self
            .enabled()?
            .into_iter()
            .map(|firing| Turn::of(&self.net, firing.transition, &firing.binding).firing);
        Ok((1..=MOST_BINDINGS).zip(words))
    }

    pub(super) fn variables(&self, reference: usize) -> Answer {
        let step = self.step_of(Some(reference / SCOPES.len()));
        let all = match SCOPES[reference % SCOPES.len()] {
            "Binding" => self.values_at(step),
            "Marking" => {
                let marking = self.game.marking_after(step);
                let entries = marking.iter_enumerated().flat_map(|(place, tokens)| {
                    ide::show_cells(&self.net, place, tokens).unwrap_or_else(|| {
                        vec![(
                            self.net.places[place].name.clone(),
                            self.net.show_tokens(place, tokens),
                        )]
                    })
                });
                entries.collect()
            }
            "Just assigned" => {
                let all = self.game.assignments(step).into_iter();
                all.map(|each| (each.cell, format!("{} → {}", each.old, each.new))).collect()
            }
            _ => self.choices()?.map(|(number, words)| (number.to_string(), words)).collect(),
        };
        Ok(json!({"variables": all.into_iter().map(variable).collect::<Value>()}))
    }

    pub(super) fn targets(&self) -> Answer {
        Ok(
            json!({"targets": self.choices()?.map(|(id, label)| json!({"id": id, "label": label})).collect::<Value>()}),
        )
    }

    pub(super) fn evaluate(&self, expression: &str, frame: Option<usize>) -> Answer {
        let value = self.value_at(expression, self.step_of(frame))?;
        Ok(json!({"result": value, "variablesReference": 0}))
    }

    /// Values are shown as they would be written, so the binding can be put in front as `let`s.
    pub(super) fn value_at(&self, expression: &str, step: usize) -> Result<String, String> {
        let tree = Tree::parse_expression(expression.into()).0;
        let is_used =
            |name: &str| tree.tokens.iter().any(|token| tree.text[token.span.range()] == *name);
        let values = self.values_at(step).into_iter().map(|(name, value)| (spelling(&name), value));
        let lets: String = values
            .filter(|(name, _)| is_used(name))
            .map(|(name, value)| format!("let {name} = ({value}) in "))
            .collect();
        let (model, value) = self.model.program.evaluate_in(
            &self.parameters,
            &(lets + expression),
            &self.game.marking_after(step),
        );
        let error = model.diagnostics.into_iter().find(|found| found.is_error());
        value.ok_or_else(|| error.map_or("It has no value.".into(), |error| error.message))
    }
}
