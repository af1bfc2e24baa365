//! INA's `.pnt`: the arcs of each place, then a table of places and one of transitions, each ended by `@`.

use indexmap::IndexMap;
use net::ArcKind;
use syntax::Span;

use crate::blueprint::{Arc, Place, Tokens, Transition};
use crate::names::Names;
use crate::{Blueprint, Problem};

#[derive(Clone, Copy)]
struct Line<'t> {
    text: &'t str,
    span: Span,
}

/// A line of a table: the name, the capacity or the priority, and the time.
struct Row<'t> {
    name: &'t str,
    figure: &'t str,
    time: i64,
    line: Line<'t>,
}

impl<'t> Line<'t> {
    fn number(self, word: Option<&str>, what: &str) -> Result<i64, Problem> {
        if let Some(word) = word
            && let Ok(number @ 0..) = word.trim().parse::<i64>()
        {
            return Ok(number);
        }
        let found = word.map_or("the end of the line".into(), |word| format!("`{}`", word.trim()));
        Err(Problem::malformed(self.span, format!("expected {what}, found {found}")))
    }

    fn row(self) -> Result<(i64, Row<'t>), Problem> {
        let (number, rest) = self.text.split_once(':').unwrap_or((self.text, ""));
        let last = |text: &'t str| text.trim_end().rsplit_once(char::is_whitespace);
        let (before, time) = last(rest).unzip();
        let (name, figure) = before.and_then(last).unwrap_or(("", before.unwrap_or("")));
        let number = self.number(Some(number), "a number and `:`")?;
        Ok((
            number,
            Row { name: name.trim(), figure, time: self.number(time, "a time")?, line: self },
        ))
    }
}

fn table<'t>(lines: &[Line<'t>], heading: &str) -> Result<IndexMap<i64, Row<'t>>, Problem> {
    let mut rows = IndexMap::new();
    let has_heading = lines.first().is_some_and(|line| line.text.starts_with(heading));
    for line in &lines[usize::from(has_heading)..] {
        let (number, row) = line.row()?;
        if rows.insert(number, row).is_some() {
            return Err(Problem::malformed(
                line.span,
                format!("the number {number} is listed twice"),
            ));
        }
    }
    Ok(rows)
}

pub(crate) fn read(text: &str, mut blueprint: Blueprint) -> Result<Blueprint, Problem> {
    let line = |part: &'_ str| {
        let start = part.trim_start().as_ptr() as usize - text.as_ptr() as usize;
        let range = start..start + part.trim().len();
        Line { span: Span::new(range.start as u32, range.end as u32), text: &text[range] }
    };
    let lines = Vec::from_iter(
        text.split(['\n', '\r', '\x1a']).map(line).filter(|line| !line.text.is_empty()),
    );
    let Some((_, body)) = lines.split_first().filter(|(first, _)| first.text.contains("PRE,POST"))
    else {
        let span = lines.first().map_or(Span::default(), |line| line.span);
        return Err(Problem::malformed(
            span,
            "this is no INA net: it does not begin with `P   M   PRE,POST  NETZ`",
        ));
    };
    let sections = Vec::from_iter(body.split(|line| line.text == "@"));
    let [structure, places, transitions, _, ..] = sections[..] else {
        let message = format!(
            "the file is cut short: it ends in section {} of 3, with no `@`",
            sections.len()
        );
        return Err(Problem::malformed(lines[lines.len() - 1].span, message));
    };
    if let Some(more) = sections[3..].iter().find_map(|section| section.first()) {
        return Err(Problem::unsupported(
            more.span,
            "the file goes on after its three sections, as a coloured net's does",
        ));
    }
    let places = table(places, "place")?;
    let transitions = table(transitions, "trans")?;
    nodes(&places, &transitions, &mut blueprint)?;
    for line in structure {
        let spaced = line.text.replace(':', " : ").replace(',', " , ");
        let mut words = spaced.split_whitespace().peekable();
        let find = |rows: &IndexMap<i64, Row>, word: Option<&str>, what: &str| {
            let number = line.number(word, &format!("the number of a {what}"))?;
            rows.get_index_of(&number).ok_or_else(|| {
                Problem::malformed(line.span, format!("the {what} {number} is not in its table"))
            })
        };
        let place = find(&places, words.next(), "place")?;
        let mut kind = ArcKind::Give;
        let tokens = Tokens::Plain(line.number(words.next(), "a number of tokens")?);
        if blueprint.places[place].initial.replace(tokens).is_some() {
            return Err(Problem::malformed(line.span, "this place has a line already"));
        }
        while let Some(word) = words.next() {
            if (word, kind) == (",", ArcKind::Give) {
                kind = ArcKind::Take;
                continue;
            }
            let weight = if words.next_if_eq(&":").is_some() {
                line.number(words.next(), "a weight")?
            } else {
                1
            };
            let arc = Arc { kind, place, tokens: Tokens::Plain(weight), span: line.span };
            blueprint.transitions[find(&transitions, Some(word), "transition")?].arcs.push(arc);
        }
    }
    match blueprint.places.iter().find(|place| place.initial.is_none()) {
        Some(place) => {
            Err(Problem::malformed(place.span, "this place has no line in the first section"))
        }
        None => Ok(blueprint),
    }
}

fn nodes(
    places: &IndexMap<i64, Row>,
    transitions: &IndexMap<i64, Row>,
    blueprint: &mut Blueprint,
) -> Result<(), Problem> {
    let names = |rows: &IndexMap<i64, Row>, letter: char| {
        let ids = Vec::from_iter(rows.keys().map(|number| format!("{letter}{number}")));
        let mut names = Names::default();
        let wishes = rows.values().zip(&ids);
        Vec::from_iter(
            wishes.map(|(row, id)| names.fresh(&[if row.name.is_empty() { id } else { row.name }])),
        )
    };
    for (row, name) in places.values().zip(names(places, 'p')) {
        let capacity = match row.figure.trim() {
            "oo" => None,
            _ => Some(row.line.number(Some(row.figure), "a capacity or `oo`")?),
        };
        blueprint.places.push(Place {
            name,
            capacity: capacity.map(Tokens::Plain),
            span: row.line.span,
            ..Place::default()
        });
    }
    for (row, name) in transitions.values().zip(names(transitions, 't')) {
        let priority = row.line.number(Some(row.figure), "a priority")?;
        blueprint.transitions.push(Transition {
            name,
            priority,
            span: row.line.span,
            ..Transition::default()
        });
    }
    blueprint.level_priorities();
    let timed = places.values().chain(transitions.values()).find(|row| row.time > 0);
    if let Some(row) = timed {
        blueprint.meet_time(row.line.span, &format!("`{}` has a time", row.name))?;
    }
    Ok(())
}
