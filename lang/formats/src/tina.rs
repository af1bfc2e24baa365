//! Tina's `.net`. A node may be declared many times, and its arcs on either end.
//!
//! Priorities are a partial order. Where they form layers they become numbers, and otherwise each
//! transition gets a guard against those above it.

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;
use logos::Logos;
use net::ArcKind;
use syntax::{Span, spelling};

use crate::blueprint::{Arc, Place, Tokens, Transition};
use crate::cursor::Cursor;
use crate::names::Names;
use crate::{Blueprint, Problem};

pub(crate) const KEYWORDS: [&str; 6] = ["net", "tr", "pl", "pr", "nt", "lb"];
const MOST_PRIORITIES: usize = 4_000_000;

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"[\s\u{feff}\u{200b}\x1a]+")]
#[logos(skip(r"#[^\n\r]*", allow_greedy = true))]
enum Kind {
    #[regex(r"[a-zA-Z0-9_'\u{c0}-\u{167f}]+")]
    Word,
    #[regex(r"\{([^\\}]|\\(.|\n))*\}")]
    Braced,
    #[regex(r"->|\?-|!-|[*?!:()\[\],<>]")]
    Sign,
}

#[derive(Default)]
struct Links {
    take: i64,
    give: i64,
    test: i64,
    inhibitor: Option<i64>,
    span: Span,
}

struct Reader<'t> {
    cursor: Cursor<'t, Kind>,
    blueprint: Blueprint,
    places: IndexMap<String, (i64, Span)>,
    transitions: IndexMap<String, Span>,
    /// By transition and place.
    links: IndexMap<(usize, usize), Links>,
    /// Each transition with one that it has priority over.
    priorities: Vec<(usize, usize, Span)>,
}

pub(crate) fn read(text: &str, mut blueprint: Blueprint) -> Result<Blueprint, Problem> {
    let cursor = Cursor::of_file(text)?;
    check_lines(text, &cursor, &mut blueprint)?;
    let mut reader = Reader {
        cursor,
        blueprint,
        places: IndexMap::new(),
        transitions: IndexMap::new(),
        links: IndexMap::new(),
        priorities: Vec::new(),
    };
    while !reader.cursor.is_done() {
        reader.declaration()?;
    }
    reader.finish()
}

/// To the grammar a line break is a space, so the words of an unknown line would pass for arcs of the
/// declaration above. Only a line that is indented further may go on with a name.
fn check_lines(
    text: &str,
    cursor: &Cursor<Kind>,
    blueprint: &mut Blueprint,
) -> Result<(), Problem> {
    let mut previous_end = 0;
    let mut declaration_indent = 0;
    for token in (0..).map_while(|skip| cursor.ahead(skip)) {
        let gap = &text[previous_end..token.span.range().start];
        let line_start = gap.rsplit_once(['\n', '\r']).map(|(_, spaces)| spaces);
        let line_start = line_start.or((previous_end == 0).then_some(gap));
        previous_end = token.span.range().end;
        let Some(indent) = line_start.map(|spaces| spaces.chars().count()) else { continue };
        if KEYWORDS.contains(&token.text) {
            declaration_indent = indent;
        } else if token.kind == Kind::Sign {
            continue;
        } else if indent > declaration_indent {
            let message = "an indented line is read as part of the declaration above it";
            blueprint.note_once(token.span, message.into());
        } else {
            let word = String::from_iter(token.text.chars().take(40));
            let message = format!(
                "expected `tr`, `pl`, `pr`, `net`, `nt` or `lb`, found `{word}`; indent a line that \
                 goes on with the declaration above"
            );
            return Err(Problem::malformed(token.span, message));
        }
    }
    Ok(())
}

impl Reader<'_> {
    fn maybe_name(&mut self) -> Option<(String, Span)> {
        let token = self
            .cursor
            .take_if(|token| token.kind != Kind::Sign && !KEYWORDS.contains(&token.text))?;
        let inner = token
            .text
            .strip_prefix('{')
            .and_then(|rest| rest.strip_suffix('}'))
            .unwrap_or(token.text);
        let mut name = String::new();
        let mut characters = inner.chars().peekable();
        while let Some(character) = characters.next() {
            name.push(
                characters
                    .next_if(|next| character == '\\' && "\\{}".contains(*next))
                    .unwrap_or(character),
            );
        }
        Some((name, token.span))
    }

    fn name(&mut self) -> Result<(String, Span), Problem> {
        self.maybe_name().ok_or_else(|| self.cursor.unexpected("a name"))
    }

    fn place(&mut self, (name, span): (String, Span)) -> usize {
        let entry = self.places.entry(name);
        let at = entry.index();
        entry.or_insert((0, span));
        at
    }

    fn transition(&mut self, (name, span): (String, Span)) -> usize {
        let entry = self.transitions.entry(name);
        let at = entry.index();
        entry.or_insert(span);
        at
    }

    fn number(&mut self) -> Result<i64, Problem> {
        let text = self.cursor.text();
        let suffixed = "KMGTPE"
            .chars()
            .zip(1..)
            .find_map(|(letter, power)| Some((text.strip_suffix(letter)?, power)));
        let (digits, power) = suffixed.unwrap_or((text, 0));
        let number =
            digits.parse::<i64>().ok().and_then(|number| number.checked_mul(1000i64.pow(power)));
        if let Some(number) = number
            && self.cursor.eat(text)
        {
            return Ok(number);
        }
        Err(self.cursor.unexpected("a number of at most 63 bits"))
    }

    fn declaration(&mut self) -> Result<(), Problem> {
        let keyword = self.cursor.take_if(|token| KEYWORDS.contains(&token.text));
        let keyword = keyword
            .ok_or_else(|| self.cursor.unexpected("`tr`, `pl`, `pr`, `net`, `nt` or `lb`"))?;
        if keyword.text == "pr" {
            return self.priority(keyword.span);
        }
        let name = self.name()?;
        if self.cursor.eat(":") {
            self.name()?;
        }
        match keyword.text {
            "tr" => {
                self.interval(&name.0)?;
                let transition = self.transition(name);
                self.arcs(|this, other| (transition, this.place(other)), true)
            }
            "pl" => {
                let place = self.place(name);
                if self.cursor.eat("(") {
                    let more = self.number()?;
                    self.places[place].0 = self.sum(self.places[place].0, more)?;
                    self.cursor.expect(")")?;
                }
                self.arcs(|this, other| (this.transition(other), place), false)
            }
            "nt" => self.name().and_then(|_| self.name()).map(drop),
            "lb" => self.name().map(drop),
            _ => Ok(()),
        }
    }

    fn sum(&self, a: i64, b: i64) -> Result<i64, Problem> {
        a.checked_add(b).ok_or_else(|| {
            Problem::malformed(self.cursor.span(), "the numbers add up to more than 63 bits")
        })
    }

    fn interval(&mut self, name: &str) -> Result<(), Problem> {
        let is_bracket = |text: &str| matches!(text, "[" | "]");
        let Some(open) = self.cursor.take_if(|token| is_bracket(token.text)) else { return Ok(()) };
        let earliest = self.number()?;
        self.cursor.expect(",")?;
        let latest = if self.cursor.eat("w") { None } else { Some(self.number()?) };
        let close = self
            .cursor
            .take_if(|token| is_bracket(token.text))
            .ok_or_else(|| self.cursor.unexpected("`]` or `[`"))?;
        if (open.text, earliest, latest) == ("[", 0, None) {
            return Ok(());
        }
        self.blueprint.meet_time(
            open.span.to(close.span),
            &format!("the transition `{name}` has a time interval"),
        )
    }

    /// The lists before and after `->`. `ends` gives the transition and the place for a name in them.
    fn arcs(
        &mut self,
        ends: impl Fn(&mut Self, (String, Span)) -> (usize, usize),
        starts_with_inputs: bool,
    ) -> Result<(), Problem> {
        for is_first in [true, false] {
            let is_input = is_first == starts_with_inputs;
            let mut is_empty = true;
            while let Some(other) = self.maybe_name() {
                let span = other.1;
                let key = ends(self, other);
                self.arc(key, is_input, span)?;
                is_empty = false;
            }
            match (is_first, is_empty) {
                (true, true) if self.cursor.text() != "->" => break,
                (true, _) => self.cursor.expect("->")?,
                _ => {}
            }
        }
        Ok(())
    }

    fn arc(&mut self, key: (usize, usize), is_input: bool, span: Span) -> Result<(), Problem> {
        let sign = self.cursor.take_if(|token| {
            token.text == "*" || is_input && matches!(token.text, "?" | "?-" | "!" | "!-")
        });
        let weight = if sign.is_some() { self.number()? } else { 1 };
        let mut links =
            std::mem::take(self.links.entry(key).or_insert(Links { span, ..Links::default() }));
        match sign.map_or("*", |sign| sign.text) {
            "*" if is_input => links.take = self.sum(links.take, weight)?,
            "*" => links.give = self.sum(links.give, weight)?,
            "?" => links.test = links.test.max(weight),
            "?-" => {
                links.inhibitor = Some(links.inhibitor.map_or(weight, |other| other.min(weight)))
            }
            _ => self.blueprint.meet_time(span, "this is a stopwatch arc")?,
        }
        self.links.insert(key, links);
        Ok(())
    }

    fn priority(&mut self, span: Span) -> Result<(), Problem> {
        let list = |this: &mut Self| {
            let names = Vec::from_iter(
                std::iter::once(this.name()?).chain(std::iter::from_fn(|| this.maybe_name())),
            );
            Ok(Vec::from_iter(names.into_iter().map(|name| this.transition(name))))
        };
        let left = list(self)?;
        let is_over = self.cursor.eat(">");
        if !is_over && !self.cursor.eat("<") {
            return Err(self.cursor.unexpected("`>` or `<`"));
        }
        let right = list(self)?;
        let (high, low) = if is_over { (left, right) } else { (right, left) };
        if self.priorities.len() + high.len() * low.len() > MOST_PRIORITIES {
            return Err(Problem::too_much(
                span,
                format!("there are more than {MOST_PRIORITIES} pairs of priorities"),
            ));
        }
        self.priorities
            .extend(high.iter().flat_map(|high| low.iter().map(|low| (*high, *low, span))));
        Ok(())
    }

    fn finish(mut self) -> Result<Blueprint, Problem> {
        let mut place_names = Names::default();
        let mut transition_names = Names::default();
        for (id, (tokens, span)) in self.places {
            let name = place_names.fresh(&[&id]);
            let initial = Some(Tokens::Plain(tokens));
            self.blueprint.places.push(Place { name, id, initial, span, ..Place::default() });
        }
        for (id, span) in self.transitions {
            let name = transition_names.fresh(&[&id]);
            self.blueprint.transitions.push(Transition { name, id, span, ..Transition::default() });
        }
        for ((transition, place), Links { take, give, test, inhibitor, span }) in self.links {
            let weights = [(ArcKind::Take, take), (ArcKind::Give, give)]
                .into_iter()
                .filter(|(_, weight)| *weight > 0);
            let inhibitor = inhibitor.map(|weight| {
                (if weight == 1 { ArcKind::UnlessAny } else { ArcKind::Unless }, weight)
            });
            let arcs = weights.chain(inhibitor).map(|(kind, weight)| Arc {
                kind,
                place,
                tokens: Tokens::Plain(weight),
                span,
            });
            self.blueprint.transitions[transition].arcs.extend(arcs);
            self.blueprint.add_test(transition, place, test, span);
        }
        if !self.priorities.is_empty() {
            rank(&mut self.blueprint, &self.priorities)?;
        }
        Ok(self.blueprint)
    }
}

/// For each transition, all that have priority over it.
fn superiors(
    count: usize,
    priorities: &[(usize, usize, Span)],
) -> Result<Vec<FixedBitSet>, Problem> {
    let mut under = vec![Vec::new(); count];
    let mut waiting = vec![0; count];
    for (high, low, _) in priorities {
        under[*high].push(*low);
        waiting[*low] += 1;
    }
    let mut above = vec![FixedBitSet::new(); count];
    let mut ready = Vec::from_iter((0..count).filter(|at| waiting[*at] == 0));
    while let Some(high) = ready.pop() {
        let mut passed = above[high].clone();
        passed.grow_and_insert(high);
        for low in &under[high] {
            above[*low].union_with(&passed);
            waiting[*low] -= 1;
            if waiting[*low] == 0 {
                ready.push(*low);
            }
        }
    }
    let circular =
        priorities.iter().rfind(|(high, low, _)| waiting[*high] > 0 && waiting[*low] > 0);
    circular.map_or(Ok(above), |(.., span)| {
        Err(Problem::malformed(*span, "the priorities form a cycle"))
    })
}

fn rank(blueprint: &mut Blueprint, priorities: &[(usize, usize, Span)]) -> Result<(), Problem> {
    let above = superiors(blueprint.transitions.len(), priorities)?;
    let counts = Vec::from_iter(above.iter().map(|set| set.count_ones(..)));
    let mut sorted = counts.clone();
    sorted.sort_unstable();
    let is_layered =
        counts.iter().all(|count| sorted.partition_point(|other| other < count) == *count);
    sorted.dedup();
    let enabling = Vec::from_iter(
        blueprint.transitions.iter().map(|transition| enabling(blueprint, transition)),
    );
    for ((transition, above), count) in blueprint.transitions.iter_mut().zip(above).zip(counts) {
        if is_layered {
            let layers_below = sorted.len() - sorted.partition_point(|other| *other <= count);
            transition.priority = layers_below as i64;
        } else {
            transition.guard.extend(above.ones().map(|other| format!("!({})", enabling[other])));
        }
    }
    Ok(())
}

/// The markings in which the arcs of a transition let it fire.
fn enabling(blueprint: &Blueprint, transition: &Transition) -> String {
    let mut needs = IndexMap::<_, Vec<_>>::new();
    for arc in transition.arcs.iter().filter(|arc| arc.kind != ArcKind::Give) {
        needs
            .entry((arc.place, if arc.kind.is_input() { ">=" } else { "<" }))
            .or_default()
            .push(arc.tokens.to_string());
    }
    let tests = needs.iter().map(|((place, sign), weights)| {
        format!("#{} {sign} {}", spelling(&blueprint.places[*place].name), weights.join(" + "))
    });
    tests.reduce(|a, b| format!("{a} && {b}")).unwrap_or_else(|| "true".into())
}
