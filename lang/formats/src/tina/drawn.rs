//! The `.ndr` of Tina's editor: a line for each place, transition, edge and note, with its position.

use std::f64::consts::TAU;

use logos::Logos;
use syntax::Span;

use super::parts::{self, Parts};
use crate::cursor::{Cursor, Token};
use crate::sketch::{self, Actor, Bends, Page, Position, Seat};
use crate::{Blueprint, Problem};

const ANCHORS: [&str; 9] = ["n", "nw", "w", "sw", "s", "se", "e", "ne", "c"];

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"[[\s\u{feff}\u{200b}\x1a]--[\n\r]]+")]
#[logos(skip(r"#[^\n\r]*", allow_greedy = true))]
enum Kind {
    #[regex(r"[^\s\u{feff}\u{200b}\x1a{}#][^\s\x1a{}]*")]
    Word,
    #[regex(r"\{([^\\}]|\\(.|\n))*\}")]
    Braced,
    #[regex(r"[\n\r]")]
    Break,
}

type Field<'t> = Token<'t, Kind>;

/// The control point at one end of a curved edge: a share of a full turn, and a distance.
type Handle<'t> = [Field<'t>; 2];

pub(crate) fn read(text: &str, blueprint: Blueprint) -> Result<Blueprint, Problem> {
    let mut cursor = Cursor::<Kind>::of_file(text)?;
    let mut parts = Parts::new(blueprint);
    parts.blueprint.sketch.pages.push(Page::default());
    while !cursor.is_done() {
        let fields = std::iter::from_fn(|| cursor.take_if(|token| token.kind != Kind::Break));
        if let [first, rest @ ..] = &Vec::from_iter(fields)[..] {
            line(&mut parts, *first, rest)?;
        }
        cursor.take(Kind::Break);
    }
    parts.finish()
}

fn line(parts: &mut Parts, first: Field, rest: &[Field]) -> Result<(), Problem> {
    match (first.text, rest) {
        ("p", &[x, y, name, tokens, side] | &[x, y, name, tokens, side, _, _]) => {
            anchor(side)?;
            let place = parts.place(named(name));
            parts.add_tokens(place, count(tokens, tokens.text)?, tokens.span)?;
            seat(&mut parts.blueprint.sketch.places, place, [x, y])
        }
        ("t", &[x, y, name, earliest, latest, side])
        | ("t", &[x, y, name, _, earliest, latest, side, _, _]) => {
            anchor(side)?;
            let transition = parts.transition(named(name));
            interval(parts, name, earliest, latest)?;
            seat(&mut parts.blueprint.sketch.transitions, transition, [x, y])
        }
        ("e", &[source, target, weight, side]) => {
            anchor(side)?;
            edge(parts, [source, target], weight, None)
        }
        ("e", &[source, turn, reach, target, last_turn, last_reach, weight, side]) => {
            anchor(side)?;
            edge(parts, [source, target], weight, Some([[turn, reach], [last_turn, last_reach]]))
        }
        ("n" | "a", &[x, y, _, _, _]) => position([x, y]).map(drop),
        ("h", &[name, ..]) => {
            parts.blueprint.sketch.pages[0].name = parts::unbraced(name.text);
            Ok(())
        }
        (word, _) => {
            let form = match word {
                "p" => "`p X Y NAME TOKENS ANCHOR`, perhaps with `LABEL ANCHOR`",
                "t" => "`t X Y NAME EARLIEST LATEST ANCHOR`, or the form with a label",
                "e" => "`e SOURCE TARGET WEIGHT ANCHOR`, or the form of a curve",
                "n" | "a" => "`n X Y NAME 0|1 TEXT`",
                "h" => "`h NAME`",
                _ => "a line that begins with `p`, `t`, `e`, `n` or `h`",
            };
            Err(Problem::malformed(first.span, format!("expected {form}")))
        }
    }
}

fn unexpected(field: Field, wanted: &str) -> Problem {
    let found = String::from_iter(field.text.chars().take(40));
    Problem::malformed(field.span, format!("expected {wanted}, found `{found}`"))
}

fn named(field: Field) -> (String, Span) {
    (parts::unbraced(field.text), field.span)
}

/// An anchor says where a name is drawn. It is checked to be sure that the fields are in their places.
fn anchor(field: Field) -> Result<(), Problem> {
    if ANCHORS.contains(&field.text) {
        Ok(())
    } else {
        Err(unexpected(field, "an anchor such as `n` or `sw`"))
    }
}

fn count(field: Field, digits: &str) -> Result<i64, Problem> {
    parts::number(digits).ok_or_else(|| unexpected(field, "a number of at most 63 bits"))
}

fn position([x, y]: [Field; 2]) -> Result<Option<Position>, Problem> {
    let coordinate = |field: Field| match field.text.parse::<f64>() {
        Ok(_) => Ok(sketch::coordinate(field.text)),
        Err(_) => Err(unexpected(field, "a coordinate")),
    };
    Ok(coordinate(x)?.zip(coordinate(y)?).map(Position::from))
}

/// A node that is declared again stays where it was.
fn seat(seats: &mut Vec<Seat>, node: usize, at: [Field; 2]) -> Result<(), Problem> {
    let position = position(at)?;
    if node == seats.len() {
        seats.push(Seat::new(0, position));
    }
    Ok(())
}

/// A `-` makes an end of the interval open.
fn interval(parts: &mut Parts, name: Field, earliest: Field, latest: Field) -> Result<(), Problem> {
    let bound = |field: Field| count(field, field.text.strip_prefix('-').unwrap_or(field.text));
    let starts_at_once = bound(earliest)? == 0 && !earliest.text.starts_with('-');
    if latest.text != "w" {
        bound(latest)?;
    } else if starts_at_once {
        return Ok(());
    }
    let what = format!("the transition `{}` has a time interval", parts::unbraced(name.text));
    parts.blueprint.meet_time(earliest.span.to(latest.span), &what)
}

/// An arc, or a priority of one transition over another.
fn edge(
    parts: &mut Parts,
    ends: [Field; 2],
    weight: Field,
    handles: Option<[Handle; 2]>,
) -> Result<(), Problem> {
    let span = ends[0].span.to(ends[1].span);
    let [source, target] = ends.map(|end| parts.find(&parts::unbraced(end.text)));
    for (end, found) in ends.into_iter().zip([source, target]) {
        if found == (None, None) {
            return Err(unexpected(end, "a place or transition that is declared above"));
        }
    }
    let input = source.0.zip(target.1);
    let output = target.0.zip(source.1);
    let (place, transition) = match (input, output, source.1.zip(target.1)) {
        (Some(pair), None, None) | (None, Some(pair), None) => pair,
        (None, None, Some(_)) if weight.text != "1" => {
            return Err(unexpected(weight, "`1` on an edge between transitions"));
        }
        (None, None, Some((high, low))) => return parts.add_priorities(&[high], &[low], span),
        (None, None, None) => {
            return Err(Problem::malformed(span, "an edge cannot join two places"));
        }
        _ => {
            let message = "a place and a transition have one name, so this edge may mean either";
            return Err(Problem::malformed(span, message));
        }
    };
    let is_input = input.is_some();
    let mut signs = ["?-", "?", "!-", "!"].into_iter();
    let sign = signs.find(|sign| is_input && weight.text.starts_with(sign));
    let weight = count(weight, &weight.text[sign.map_or(0, str::len)..])?;
    parts.add_arc((transition, place), is_input, sign.unwrap_or("*"), weight, span)?;
    if let Some(handles) = handles {
        let sketch = &mut parts.blueprint.sketch;
        let mut centres = [sketch.places[place].position, sketch.transitions[transition].position];
        if !is_input {
            centres.reverse();
        }
        let points = centres.into_iter().zip(handles).filter_map(corner).collect();
        let actor = Actor::Transition(transition);
        sketch.bends.push(Bends { place, actor, is_output: !is_input, points });
    }
    Ok(())
}

/// The angle runs anticlockwise from the right.
fn corner((centre, [turn, reach]): (Option<Position>, Handle)) -> Option<Position> {
    let [x, y] = centre?;
    let angle = sketch::coordinate(turn.text)? * TAU;
    let reach = sketch::coordinate(reach.text)?;
    Some([x + reach * angle.cos(), y - reach * angle.sin()])
}
