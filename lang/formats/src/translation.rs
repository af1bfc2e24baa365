//! Writes a blueprint as Tessera text, and remembers where each piece came from.

use net::ArcKind;
use syntax::{Span, spelling};

use crate::Blueprint;
use crate::blueprint::{Tokens, Transition};
use crate::sketch::Sketch;

/// Arcs that would make a line longer than this begin another clause.
const WIDTH: usize = 100;

/// A foreign net as Tessera text, with the way back to the original file.
#[derive(Debug, Default)]
pub struct Translation {
    pub text: String,
    pub aliases: Vec<Alias>,
    /// How its author drew the net.
    pub sketch: Sketch,
    /// Each piece of the text by its start, with its source.
    anchors: Vec<(u32, Span)>,
}

/// The id of a place or transition that goes by another name. An importer may use either.
#[derive(Debug)]
pub struct Alias {
    pub id: String,
    pub name: String,
    pub is_place: bool,
}

impl Translation {
    /// The part of the original file that the text at `offset` stands for.
    pub fn source(&self, offset: u32) -> Span {
        self.anchors[..self.anchors.partition_point(|(start, _)| *start <= offset)]
            .last()
            .map_or(Span::default(), |(_, span)| *span)
    }

    fn write(&mut self, source: Span, text: &str) {
        self.anchors.push((self.text.len() as u32, source));
        self.text.push_str(text);
    }

    fn paragraph(&mut self) {
        if !self.text.is_empty() && !self.text.ends_with("\n\n") {
            self.text.push('\n');
        }
    }
}

impl Blueprint {
    /// Writes the declarations, places, transitions and hints as Tessera text.
    pub fn translate(&self) -> Translation {
        let mut out = Translation { sketch: self.named_sketch(), ..Translation::default() };
        for (text, span) in self.prologue.iter() {
            out.write(*span, &format!("{text}\n"));
        }
        out.paragraph();
        for place in &self.places {
            let colours =
                place.colours.as_ref().map_or(String::new(), |colours| format!(": {colours}"));
            let initial = place
                .initial
                .as_ref()
                .filter(|tokens| **tokens != Tokens::Plain(0))
                .map_or(String::new(), |tokens| format!(" = {tokens}"));
            let capacity =
                place.capacity.as_ref().map_or(String::new(), |most| format!(" capacity {most}"));
            out.write(
                place.span,
                &format!("place {}{colours}{initial}{capacity};\n", spelling(&place.name)),
            );
        }
        for transition in self.transitions.iter() {
            self.write_transition(transition, &mut out);
        }
        out.paragraph();
        for (text, span) in self.epilogue.iter() {
            out.write(*span, &format!("{text}\n"));
        }
        self.write_units(&mut out);
        out.text.truncate(out.text.trim_end().len() + 1);
        for (is_place, ids) in [true, false].into_iter().zip(self.ids()) {
            let differing = ids.into_iter().filter(|(id, name)| id != name && !id.is_empty());
            out.aliases.extend(differing.map(|(id, name)| Alias {
                id: id.into(),
                name: name.into(),
                is_place,
            }));
        }
        out
    }

    fn named_sketch(&self) -> Sketch {
        let mut sketch = self.sketch.clone();
        for (seat, place) in sketch.places.iter_mut().zip(&self.places) {
            seat.name.clone_from(&place.name);
        }
        for (seat, transition) in sketch.transitions.iter_mut().zip(&self.transitions) {
            seat.name.clone_from(&transition.name);
        }
        sketch
    }

    /// Each unit becomes a cluster of the hints.
    fn write_units(&self, out: &mut Translation) {
        if self.units.is_empty() {
            return;
        }
        let mut clusters = String::new();
        for (at, unit) in self.units.iter().enumerate() {
            let members = unit.iter().map(|place| spelling(&self.places[*place].name));
            let members = Vec::from_iter(members).join(", ");
            clusters += &format!("  cluster unit_{at} {{ {members} }}\n");
        }
        out.paragraph();
        out.write(Span::default(), &format!("hints {{\n{clusters}}}\n"));
    }

    fn write_transition(&self, transition: &Transition, out: &mut Translation) {
        let variables: Vec<_> =
            transition.variables.iter().map(|(name, ty)| format!("{name}: {ty}")).collect();
        let variables = if variables.is_empty() {
            String::new()
        } else {
            format!("({})", variables.join(", "))
        };
        let priority = if transition.priority == 0 {
            String::new()
        } else {
            format!(" priority {}", transition.priority)
        };
        out.paragraph();
        out.write(
            transition.span,
            &format!("transition {}{variables}{priority}", spelling(&transition.name)),
        );
        if let Some(timing) = &transition.timing {
            let word = if timing.is_weight { "weight" } else { "rate" };
            out.write(timing.span, &format!(" {word} {}", timing.text));
        }
        out.write(transition.span, " {\n");
        for conjunct in transition.guard.iter() {
            out.text += &format!("  when {conjunct};\n");
        }
        for binding in transition.lets.iter() {
            out.text += &format!("  let {binding};\n");
        }
        for (word, kinds) in [
            ("take", [ArcKind::Take; 2]),
            ("read", [ArcKind::Read; 2]),
            ("unless", [ArcKind::Unless, ArcKind::UnlessAny]),
            ("give", [ArcKind::Give; 2]),
        ] {
            let mut line = 0;
            for arc in transition.arcs.iter().filter(|arc| kinds.contains(&arc.kind)) {
                let name = spelling(&self.places[arc.place].name);
                let text = if arc.tokens == Tokens::Plain(1) {
                    name
                } else {
                    format!("{name}({})", arc.tokens)
                };
                let lead = match line {
                    0 => format!("  {word} "),
                    _ if line + text.len() + 3 > WIDTH => format!(";\n  {word} "),
                    _ => ", ".into(),
                };
                line = text.len() + lead.len() + if lead == ", " { line } else { 0 };
                out.text += &lead;
                out.write(arc.span, &text);
            }
            if line > 0 {
                out.text += ";\n";
            }
        }
        out.text += "}\n";
    }
}
