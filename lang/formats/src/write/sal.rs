//! A context of SAL: one module with a variable for each counter and a guarded command for each
//! event, and a theorem for each property.
//!
//! SAL's checkers need a successor in every state, so a dead marking gets a step to itself, which
//! `EX` and `AX` leave out.

use net::flat::{Claim, Unfolded};
use net::{Formula, Infix, Paths, Prefix, Strength};

use super::conditions::{Conditions, Signs};
use super::{identifier, identifiers, plain};
use crate::names::Names;

const SIGNS: Signs = Signs { and: "AND", or: "OR", not: "NOT " };

/// SAL's keywords and built-in types, which may be written in either case.
const KEYWORDS: &str = "and array begin bool boolean claim context datatype definition div else \
    elsif end endif exists false forall global if implements importing in init_pred initformula \
    initialization input int integer invariant lambda lemma let local mod module nat natural not \
    number nzint nzinteger nznat nzreal obligation observe of or output real rename ringset \
    scalarset state_type theorem then to transition true type with xor";

/// SAL's temporal operators and functions, and the names that the output itself uses.
const RESERVED: &str = "X G F U R W M B AX EX AG EG AF EF AU EU AR ER min max exp \
    main dead last Event stay";

fn is_keyword(name: &str) -> bool {
    KEYWORDS.split_whitespace().any(|word| word.eq_ignore_ascii_case(name))
}

/// The unfolded net and its properties as the context `name`, which must be that of its file. It
/// fails for a property that looks into the past.
pub fn sal(unfolded: &Unfolded, name: &str) -> Result<String, String> {
    if plain(name) != name || is_keyword(name) {
        return Err(format!("the file's name is that of its context, which cannot be `{name}`"));
    }
    let mut names = names(unfolded);
    let counters = identifiers(&mut names, unfolded.counters.iter().map(|counter| &counter.name));
    let events = identifiers(&mut names, unfolded.events.iter().map(|event| &event.name));
    let mut writer = Conditions::new(SIGNS, names, counters, unfolded);
    let (steps, dead) = writer.steps(unfolded, &events);
    let theorems = unfolded.properties.iter().map(|claim| theorem(&mut writer, claim, &events));
    let theorems = theorems.collect::<Result<String, _>>()?;
    // Fairness speaks of firings, so then the state tells the last of them.
    let has_last = unfolded.properties.iter().any(|claim| !claim.fairness.is_empty());
    let mut out = format!("{name}: CONTEXT =\nBEGIN\n");
    let mut initial = Vec::new();
    if has_last {
        let all = String::from_iter(events.iter().map(|event| format!("{event}, ")));
        out += &format!("  Event: TYPE = {{{all}stay}};\n\n");
    }
    out += "  main: MODULE =\n  BEGIN\n";
    for (counter, own) in unfolded.counters.iter().zip(&writer.counters) {
        let bound = counter.bound.ok_or_else(|| format!("`{}` has no bound", counter.name))?;
        out += &format!("    OUTPUT {own}: [0..{}]\n", bound.max(1));
        initial.push(format!("{own} = {}", counter.initial));
    }
    if has_last {
        out += "    OUTPUT last: Event\n";
        initial.push("last = stay".into());
    }
    let mut definitions = Vec::new();
    for (own, condition) in writer.definitions.iter().chain([&("dead".into(), dead)]) {
        out += &format!("    OUTPUT {own}: BOOLEAN\n");
        definitions.push(format!("{own} = ({condition})"));
    }
    for (keyword, lines) in [("DEFINITION", definitions), ("INITIALIZATION", initial)] {
        if !lines.is_empty() {
            out += &format!("    {keyword}\n      {}\n", lines.join(";\n      "));
        }
    }
    out += "    TRANSITION [\n";
    for (at, guard) in steps {
        let event = &events[at];
        let mut changes = Vec::new();
        for effect in unfolded.events[at].effects.iter().filter(|effect| effect.delta != 0) {
            let own = &writer.counters[effect.counter];
            let sign = if effect.delta < 0 { '-' } else { '+' };
            changes.push(format!(" {own}' = {own} {sign} {}", effect.delta.abs()));
        }
        if has_last {
            changes.push(format!(" last' = {event}"));
        }
        out += &format!("      {event}: {guard} -->{}\n      []\n", changes.join(";"));
    }
    let stay = if has_last { " last' = stay" } else { "" };
    Ok(format!("{out}      ELSE -->{stay}\n    ]\n  END;\n{theorems}END\n"))
}

/// With every spelling of a keyword taken that something of the net would like to have.
fn names(unfolded: &Unfolded) -> Names {
    let wishes = unfolded.counters.iter().map(|counter| &counter.name);
    let wishes = wishes.chain(unfolded.events.iter().map(|event| &event.name));
    let wishes = wishes.chain(unfolded.properties.iter().map(|claim| &claim.name));
    let keywords = Vec::from_iter(wishes.map(|wish| plain(wish)).filter(|wish| is_keyword(wish)));
    let reserved = RESERVED.split_whitespace().chain(keywords.iter().map(String::as_str));
    Names::reserving(&Vec::from_iter(reserved))
}

fn theorem(writer: &mut Conditions, claim: &Claim, events: &[String]) -> Result<String, String> {
    let mut atoms = writer.tests(&claim.atoms).into_iter();
    let mut text = formula(&claim.formula, &mut atoms).ok_or_else(|| {
        format!(
            "the property `{}` looks into the past; choose others with `--property`",
            claim.name
        )
    })?;
    let assumptions = Vec::from_iter(claim.fairness.iter().map(|(strength, own, enabled)| {
        let fires = own.iter().map(|at| format!("(last = {})", events[*at]));
        let fires = SIGNS.joined("OR", fires.collect());
        let enabled = writer.test(enabled);
        match strength {
            Strength::Weak | Strength::Shared => format!("(F(G({enabled})) => G(F({fires})))"),
            Strength::Strong => format!("(G(F({enabled})) => G(F({fires})))"),
        }
    }));
    if !assumptions.is_empty() {
        text = format!("({} => {text})", SIGNS.joined("AND", assumptions));
    }
    let name = identifier(&mut writer.names, &claim.name);
    Ok(format!("\n  {name}: THEOREM main |- {text};\n"))
}

/// Nothing if it has an operator of the past.
fn formula(whole: &Formula, atoms: &mut impl Iterator<Item = String>) -> Option<String> {
    let parts = whole.children().iter().map(|child| formula(child, atoms));
    let parts = parts.collect::<Option<Vec<_>>>()?;
    let letter =
        |paths: Option<Paths>| paths.map_or("", |own| if own == Paths::All { "A" } else { "E" });
    Some(match (whole, &parts[..]) {
        (Formula::Not(_), [p]) => format!("NOT {p}"),
        (Formula::And(_) | Formula::Case(..), _) => SIGNS.joined("AND", parts),
        (Formula::Or(_), _) => SIGNS.joined("OR", parts),
        (Formula::Implies(_), _) => SIGNS.joined("=>", parts),
        (Formula::Iff(_), _) => SIGNS.joined("<=>", parts),
        (Formula::Prefix(paths, op, ..), [p]) => match (paths, op) {
            (Some(Paths::All), Prefix::Next) => format!("(dead OR AX({p}))"),
            (Some(Paths::Some), Prefix::Next) => format!("(NOT dead AND EX({p}))"),
            (None, Prefix::Next) => format!("X({p})"),
            (_, Prefix::Finally) => format!("{}F({p})", letter(*paths)),
            (_, Prefix::Globally) => format!("{}G({p})", letter(*paths)),
            (_, Prefix::Yesterday | Prefix::Once | Prefix::Historically) => return None,
        },
        (Formula::Infix(paths, op, ..), [p, q]) => {
            let dual =
                letter(paths.map(|own| if own == Paths::All { Paths::Some } else { Paths::All }));
            match op {
                Infix::Until => format!("{}U({p}, {q})", letter(*paths)),
                Infix::Release => format!("NOT {dual}U(NOT {p}, NOT {q})"),
                Infix::WeakUntil => format!("NOT {dual}U(NOT {q}, (NOT {p} AND NOT {q}))"),
                Infix::Since => return None,
            }
        }
        _ => atoms.next()?,
    })
}
