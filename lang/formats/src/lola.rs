//! LoLA's place/transition nets: `PLACE`, `MARKING`, and each `TRANSITION` with what it consumes and
//! produces.
//!
//! `SAFE` is a promise that lets LoLA store markings in fewer bits. It disables nothing, so it is no
//! capacity.

use indexmap::IndexMap;
use logos::Logos;
use net::ArcKind;
use rustc_hash::{FxHashMap, FxHashSet};
use syntax::Span;

use crate::blueprint::{Arc, Place, Tokens, Transition};
use crate::cursor::{Cursor, Token};
use crate::names::Names;
use crate::{Blueprint, Problem};

const KEYWORDS: [&str; 9] =
    ["PLACE", "SAFE", "MARKING", "TRANSITION", "WEAK", "STRONG", "FAIR", "CONSUME", "PRODUCE"];

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"[\s\u{feff}\u{200b}\x1a]+")]
#[logos(skip r"/\*([^*]|\*+[^*/])*\*+/")]
// To the last brace of the line, or else, as in LoLA 1, to the first of a later line.
#[logos(skip(r"\{[^\n\r]*\}|\{[^}]*\}", allow_greedy = true))]
enum Kind {
    #[regex(r"([^/,;:(){}\s\u{feff}\u{200b}\x1a]|/[^*,;:(){}\s])[^,;:(){}\s\x1a]*|/")]
    Word,
    #[regex(r"[,;:()]")]
    Sign,
}

struct Reader<'t> {
    cursor: Cursor<'t, Kind>,
    blueprint: Blueprint,
    places: FxHashMap<&'t str, usize>,
}

pub(crate) fn read(text: &str, mut blueprint: Blueprint) -> Result<Blueprint, Problem> {
    note_joined_comments(text, &mut blueprint);
    let cursor = Cursor::of_file(text)?;
    let mut reader = Reader { cursor, blueprint, places: FxHashMap::default() };
    reader.places()?;
    for (place, (count, _)) in reader.counts("MARKING")? {
        reader.blueprint.places[place].initial = Some(Tokens::Plain(count));
    }
    reader.transitions()?;
    Ok(reader.blueprint)
}

/// Warns of a line such as `{ a } p, { b }`, all of which is one comment.
fn note_joined_comments(text: &str, blueprint: &mut Blueprint) {
    let mut start = 0;
    for line in text.split_inclusive(['\n', '\r']) {
        if let Some((before, rest)) = line.split_once('}')
            && let Some((between, after)) = rest.split_once('{')
            && before.matches('{').count() == 1
            && after.contains('}')
            && !between.trim().is_empty()
        {
            let first = start + before.len() + 1;
            let message = "what stands between two comments of one line is left out, as in LoLA 2";
            let span = Span::new(first as u32, (first + between.len()) as u32);
            blueprint.note_once(span, message.into());
        }
        start += line.len();
    }
}

impl<'t> Reader<'t> {
    fn name(&mut self) -> Result<Token<'t, Kind>, Problem> {
        self.cursor
            .take_if(|token| token.kind == Kind::Word && !KEYWORDS.contains(&token.text))
            .ok_or_else(|| self.cursor.unexpected("a name"))
    }

    fn number(&mut self) -> Result<i64, Problem> {
        let text = self.cursor.text();
        match text.parse() {
            Ok(number) if !text.starts_with(['-', '+']) && self.cursor.eat(text) => Ok(number),
            _ => Err(self.cursor.unexpected("a number of at most 63 bits")),
        }
    }

    fn high_level(&self) -> Problem {
        Problem::unsupported(self.cursor.span(), "this is a high-level net of LoLA")
    }

    fn places(&mut self) -> Result<(), Problem> {
        if matches!(self.cursor.text(), "SORT" | "FUNCTION" | "CONSTANT") {
            return Err(self.high_level());
        }
        self.cursor.expect("PLACE")?;
        let mut names = Names::default();
        while self.cursor.text() != "MARKING" {
            if self.cursor.eat("SAFE") && !self.cursor.eat(":") {
                self.number()?;
                self.cursor.expect(":")?;
            }
            let mut has_more = self.cursor.text() != ";";
            while has_more {
                let Token { text, span, .. } = self.name()?;
                if self.places.insert(text, self.places.len()).is_some() {
                    let message = format!("the place `{text}` is declared twice");
                    return Err(Problem::malformed(span, message));
                }
                let name = names.fresh(&[text]);
                let place = Place { name, id: text.into(), span, ..Place::default() };
                self.blueprint.places.push(place);
                has_more = self.cursor.eat(",");
            }
            if self.cursor.text() == ":" {
                return Err(self.high_level());
            }
            self.cursor.expect(";")?;
        }
        Ok(())
    }

    /// A list such as `CONSUME p: 2, q;`. The counts of a place that is named again add up.
    fn counts(&mut self, keyword: &str) -> Result<IndexMap<usize, (i64, Span)>, Problem> {
        self.cursor.expect(keyword)?;
        let mut counts = IndexMap::new();
        while !self.cursor.eat(";") {
            let Token { text, span, .. } = self.name()?;
            let place =
                self.places.get(text).copied().ok_or_else(|| {
                    Problem::malformed(span, format!("there is no place `{text}`"))
                })?;
            let more = if self.cursor.eat(":") { self.number()? } else { 1 };
            let (count, _) = counts.entry(place).or_insert((0i64, span));
            *count = count.checked_add(more).ok_or_else(|| {
                Problem::malformed(span, "the numbers add up to more than 63 bits")
            })?;
            if !self.cursor.eat(",") && self.cursor.text() != ";" {
                return Err(self.cursor.unexpected("`,` or `;`"));
            }
        }
        Ok(counts)
    }

    fn transitions(&mut self) -> Result<(), Problem> {
        let mut names = Names::default();
        let mut declared = FxHashSet::default();
        while !self.cursor.is_done() {
            if matches!(self.cursor.text(), "FORMULA" | "ANALYSE") {
                return self.task();
            }
            self.cursor.expect("TRANSITION")?;
            let Token { text, span, .. } = self.name()?;
            if !declared.insert(text) {
                let message = format!("the transition `{text}` is declared twice");
                return Err(Problem::malformed(span, message));
            }
            self.fairness()?;
            if matches!(self.cursor.text(), "VAR" | "GUARD") {
                return Err(self.high_level());
            }
            let mut arcs = Vec::new();
            for (keyword, kind) in [("CONSUME", ArcKind::Take), ("PRODUCE", ArcKind::Give)] {
                for (place, (count, span)) in self.counts(keyword)? {
                    if count > 0 {
                        arcs.push(Arc { kind, place, tokens: Tokens::Plain(count), span });
                    }
                }
            }
            let name = names.fresh(&[text]);
            let transition =
                Transition { name, id: text.into(), arcs, span, ..Transition::default() };
            self.blueprint.transitions.push(transition);
        }
        Ok(())
    }

    fn fairness(&mut self) -> Result<(), Problem> {
        if let Some(word) = self.cursor.take_if(|token| matches!(token.text, "WEAK" | "STRONG")) {
            self.cursor.expect("FAIR")?;
            let message = "the fairness of transitions is left out; a property states it with \
                `assuming`";
            self.blueprint.note_once(word.span, message.into());
        }
        Ok(())
    }

    /// LoLA 1 lets a question follow the net.
    fn task(&mut self) -> Result<(), Problem> {
        let message = "the task after the net is left out";
        self.blueprint.note_once(self.cursor.span(), message.into());
        while self.cursor.take_if(|token| token.text != "CONSUME").is_some() {}
        if self.cursor.is_done() {
            Ok(())
        } else {
            Err(Problem::malformed(self.cursor.span(), "a transition cannot follow the task"))
        }
    }
}
