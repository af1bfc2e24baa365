//! SMV for NuSMV and nuXmv: a variable for each counter, and an input that names the event.
//!
//! SMV knows only infinite runs, so a dead marking gets a step to itself, which `EX` and `AX` leave out.

use net::flat::{Claim, Unfolded};
use net::{Formula, Infix, Paths, Prefix, Strength};

use super::conditions::{Conditions, Signs};
use super::{identifier, identifiers};
use crate::names::Names;

/// NuSMV counts in 32 bits.
const LARGEST: i128 = i32::MAX as i128;

/// The words of NuSMV's lexer, further ones of nuXmv, and those that the output itself uses.
const RESERVED: &str = "MODULE DEFINE MDEFINE CONSTANTS VAR IVAR FROZENVAR INIT TRANS INVAR SPEC CTLSPEC LTLSPEC PSLSPEC COMPUTE NAME INVARSPEC \
    FAIRNESS JUSTICE COMPASSION ISA ASSIGN CONSTRAINT SIMPWFF CTLWFF LTLWFF PSLWFF COMPWFF IN MIN MAX MIRROR PRED PREDICATES FUN CONSTARRAY \
    READ WRITE Word Integer Real TRUE FALSE EX AX EF AF EG AG E F O G H X Y Z A U S V T BU EBF ABF EBG ABG process array of boolean \
    integer real clock time word word1 bool signed unsigned extend resize sizeof uwconst swconst case esac mod next init union in xor xnor \
    self count abs max min toint floor typeof sin cos tan exp ln pow sqrt asin acos atan pi \
    ITYPE NEXTWFF COMPID running main event stay dead";

const SIGNS: Signs = Signs { and: "&", or: "|", not: "!" };

fn joined(sign: &str, parts: Vec<String>) -> String {
    SIGNS.joined(sign, parts)
}

/// The unfolded net and its properties as one module. It fails unless all counts stay below 2^31.
pub fn smv(unfolded: &Unfolded) -> Result<String, String> {
    let mut names = Names::reserving(&Vec::from_iter(RESERVED.split_whitespace()));
    let counters = identifiers(&mut names, unfolded.counters.iter().map(|counter| &counter.name));
    let events = identifiers(&mut names, unfolded.events.iter().map(|event| &event.name));
    let mut writer = Conditions::new(SIGNS, names, counters, unfolded);
    let mut out = String::from("MODULE main\n");
    for (counter, name) in unfolded.counters.iter().zip(&writer.counters) {
        let bound = counter
            .bound
            .filter(|most| *most < 1 << 31)
            .ok_or_else(|| format!("`{}` has no bound below 2^31", counter.name))?;
        out += &format!("VAR {name} : 0..{}; INIT {name} = {};\n", bound.max(1), counter.initial);
    }
    out += &format!(
        "\nIVAR event : {{{}stay}};\n\n",
        String::from_iter(events.iter().map(|name| format!("{name}, ")))
    );
    let mut changes = vec![String::new(); unfolded.counters.len()];
    for (event, name) in unfolded.events.iter().zip(&events) {
        for effect in event.effects.iter().filter(|effect| effect.delta != 0) {
            writer.meet(effect.delta.into());
            writer.meet(i128::from(writer.bounds[effect.counter]) + i128::from(effect.delta));
            changes[effect.counter] += &format!("event = {name} : {}; ", effect.delta);
        }
    }
    let (guards, dead) = writer.steps(unfolded, &events);
    let mut steps = String::from_iter(
        guards.iter().map(|(at, guard)| format!("TRANS event = {} -> {guard};\n", events[*at])),
    );
    steps += "TRANS event = stay -> dead;\n\n";
    for (name, cases) in writer.counters.iter().zip(changes) {
        steps += &format!(
            "TRANS next({name}) = {name}{};\n",
            if cases.is_empty() { cases } else { format!(" + case {cases}TRUE : 0; esac") }
        );
    }
    let properties = String::from_iter(
        unfolded.properties.iter().map(|claim| property(&mut writer, claim, &events)),
    );
    if writer.largest > LARGEST {
        return Err(format!("it counts to {}, which is not below 2^31", writer.largest));
    }
    for (name, condition) in &writer.definitions {
        out += &format!("DEFINE {name} := {condition};\n");
    }
    Ok(format!("{out}DEFINE dead := {dead};\n\n{steps}\n{properties}"))
}

fn property(writer: &mut Conditions, claim: &Claim, events: &[String]) -> String {
    let mut atoms = writer.tests(&claim.atoms).into_iter();
    let assumptions = Vec::from_iter(claim.fairness.iter().map(|(strength, own, enabled)| {
        let fires = joined("|", own.iter().map(|at| format!("event = {}", events[*at])).collect());
        let enabled = writer.test(enabled);
        match strength {
            Strength::Weak | Strength::Shared => format!("(G F (!{enabled} | {fires}))"),
            Strength::Strong => format!("((G F {enabled}) -> (G F ({fires})))"),
        }
    }));
    let premise = if assumptions.is_empty() {
        String::new()
    } else {
        format!("{} -> ", joined("&", assumptions))
    };
    let keyword = if claim.is_linear { "LTLSPEC" } else { "CTLSPEC" };
    let name = identifier(&mut writer.names, &claim.name);
    format!("{keyword} NAME {name} := {premise}{};\n", formula(&claim.formula, &mut atoms))
}

fn formula(whole: &Formula, atoms: &mut impl Iterator<Item = String>) -> String {
    let parts = Vec::from_iter(whole.children().iter().map(|child| formula(child, atoms)));
    let letter = |paths: &Option<Paths>| {
        paths.map_or("", |paths| if paths == Paths::All { "A" } else { "E" })
    };
    match (whole, &parts[..]) {
        (Formula::Not(_), [p]) => format!("!{p}"),
        (Formula::And(_) | Formula::Case(..), _) => joined("&", parts),
        (Formula::Or(_), _) => joined("|", parts),
        (Formula::Implies(_), _) => joined("->", parts),
        (Formula::Iff(_), _) => joined("<->", parts),
        (Formula::Prefix(Some(Paths::All), Prefix::Next, ..), [p]) => format!("(dead | (AX {p}))"),
        (Formula::Prefix(Some(Paths::Some), Prefix::Next, ..), [p]) => {
            format!("(!dead & (EX {p}))")
        }
        (Formula::Prefix(paths, op, ..), [p]) => {
            let op = match op {
                Prefix::Next => 'X',
                Prefix::Finally => 'F',
                Prefix::Globally => 'G',
                Prefix::Yesterday => 'Y',
                Prefix::Once => 'O',
                Prefix::Historically => 'H',
            };
            format!("({}{op} {p})", letter(paths))
        }
        (Formula::Infix(paths, op, ..), [p, q]) => {
            let own = letter(paths);
            let other = if *paths == Some(Paths::All) { "E" } else { "A" };
            match (paths, op) {
                (None, Infix::Until) => format!("({p} U {q})"),
                (None, Infix::Release) => format!("({p} V {q})"),
                (None, Infix::WeakUntil) => format!("({q} V ({p} | {q}))"),
                (_, Infix::Since) => format!("({p} S {q})"),
                (_, Infix::Until) => format!("{own}[{p} U {q}]"),
                (_, Infix::Release) => format!("!{other}[!{p} U !{q}]"),
                (_, Infix::WeakUntil) => format!("!{other}[!{q} U (!{p} & !{q})]"),
            }
        }
        _ => atoms.next().unwrap_or_default(),
    }
}
