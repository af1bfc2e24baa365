//! A session of edits with everything remembered, against a cold start on each text.

use std::sync::Arc;

use budget::{Budget, Limits};
use net::Net;
use proptest::prelude::*;
use tessera_verify::{Checker, Detail, Meaning, Memory, Options, Outcome, Verdict};

use crate::nets::{Dice, RandomNet, dice};
use crate::plain::Plain;
use crate::{build, check, config, safety, temporal};

fn options() -> Options {
    Options { census: Some(Detail::Elements), ..Options::default() }
}

fn rename(text: &str, old: &str, new: &str) -> String {
    let words = text.split_inclusive(|letter: char| !letter.is_alphanumeric());
    words
        .map(|word| {
            word.strip_prefix(old)
                .filter(|rest| !rest.starts_with(char::is_alphanumeric))
                .map_or(word.into(), |rest| format!("{new}{rest}"))
        })
        .collect()
}

/// The lines of the text with the original names, and the renames to apply to them.
struct Draft {
    lines: Vec<String>,
    names: Vec<(String, String)>,
}

impl Draft {
    fn edit(&mut self, random: &RandomNet, dice: &mut Dice) {
        let at = dice.below(self.lines.len());
        let other = dice.below(self.lines.len());
        match dice.below(6) {
            0 => self.lines.swap(at, other),
            1 => self.names.push((
                dice.pick("P ¦ C ¦ a ¦ t0 ¦ t1 ¦ holds").into(),
                format!("{}{}", dice.pick("Aa ¦ zz"), self.names.len()),
            )),
            2 => {
                self.lines.retain(|line| {
                    !line.starts_with("invariant")
                        && !line.starts_with("reachable")
                        && !line.starts_with("bound")
                });
                self.lines.extend(safety::properties(random, dice).lines().map(String::from));
            }
            _ => {
                let (old, new) = dice.pick("P = 1;P = 2 ¦ S = 0;S = 1 ¦ N: R = 0;N: R = 2 ¦ give Q;give S ¦ take ;priority 2@ take  ¦ give ;unless Q(2)@ give  ¦ give ;when 1 / #S >= 0@ give ").split_once(';').unwrap();
                let mut fitting = self
                    .lines
                    .iter_mut()
                    .filter(|line| line.contains(old) && !line.contains("priority"));
                if let Some(line) = fitting.nth(dice.below(2)) {
                    *line = line.replacen(old, &new.replace('@', ";"), 1);
                }
            }
        }
    }

    fn text(&self) -> String {
        self.names.iter().fold(self.lines.join("\n"), |text, (old, new)| rename(&text, old, new))
    }
}

/// As the editor's worker goes about it.
fn warm(
    net: &Arc<Net>,
    memory: &mut Memory,
    checker: &mut Checker,
) -> (Vec<Outcome>, Option<tessera_verify::Census>) {
    let meaning = Meaning::of(net.clone(), net.properties.clone());
    let limits = Limits::default();
    let never = &|| false;
    let errors = memory.errors(&meaning, limits, never);
    let mut asked = Vec::from_iter(0..net.properties.len());
    asked.retain(|at| {
        !memory.has_proof(&meaning, *at)
            && memory
                .recall(&meaning, *at, errors.as_ref(), limits, never)
                .is_none_or(|known| !known.is_final)
    });
    asked.iter().for_each(|at| _ = memory.replay(&meaning, *at, never));
    if !checker.adopt(net) {
        *checker = Checker::new(net.clone());
    }
    let adopted = Meaning::of(
        checker.net().clone(),
        asked.iter().map(|at| checker.net().properties[*at].clone()).collect(),
    );
    checker.check(adopted.properties(), options(), &Budget::new(limits), &mut |news| {
        memory.remember(&adopted, &news, Some(limits))
    });
    let errors = memory.errors(&meaning, limits, never);
    let outcomes = (0..net.properties.len())
        .map(|at| memory.recall(&meaning, at, errors.as_ref(), limits, never).unwrap().outcome)
        .collect();
    (outcomes, memory.census(&meaning, limits).unwrap().ok())
}

proptest! {
    #![proptest_config(config(120))]

    #[test]
    fn edits_give_the_results_of_a_cold_start(numbers in dice(), more in dice()) {
        let dice = &mut Dice::new(numbers);
        let edits = &mut Dice::new(more);
        let random = RandomNet::new(dice, false);
        let text = random.text.replace("; place", ";\nplace").replace("; colset", ";\ncolset") + &safety::properties(&random, dice) + &temporal::properties(&random, dice);
        let mut draft = Draft { lines: text.lines().map(String::from).collect(), names: Vec::new() };
        let mut memory = Memory::default();
        let mut checker = Checker::new(Arc::default());
        for _ in 0..8 {
            let net = build(&draft.text());
            let Some(plain) = Plain::explore(&net, 300) else { return Ok(()) };
            let cold = check(&mut Checker::new(net.clone()), &net.properties, options());
            let (outcomes, census) = warm(&net, &mut memory, &mut checker);
            let figures = |census: Option<tessera_verify::Census>| census.map(|census| (census.markings, census.bounds, census.fires));
            assert_eq!(figures(census), figures(cold.census.ok()));
            for ((property, warm), cold) in net.properties.iter().zip(&outcomes).zip(&cold.outcomes) {
                match property.question.kind() {
                    // Beside a model error, a lasso stands if one happens to be found.
                    "ltl" if plain.error.is_some() => assert_ne!(warm.verdict, Verdict::Holds),
                    "ltl" | "ctl" => assert_eq!(warm.verdict, cold.verdict, "{}", property.name),
                    _ => safety::assert_agrees(&plain, property, warm),
                }
            }
            draft.edit(&random, edits);
        }
    }
}
