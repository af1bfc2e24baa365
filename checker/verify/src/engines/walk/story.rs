//! What one walk on a circuit shows of a temporal formula.

use crate::engines::agenda::GoalId;
use crate::logic::Compiled;
use crate::logic::claims::quest;
use crate::logic::word::Word;
use crate::lower::{Circuit, Outlook, Signal};

pub(super) struct Story<'f> {
    pub id: GoalId,
    pub formula: &'f Compiled,
    /// The atoms, and their signals.
    atoms: Vec<(usize, Signal)>,
    /// Nothing if the formula is unfit for one.
    pub word: Option<Word<'f>>,
    /// The letter that the walk has been at since a number of steps, and that the word lacks.
    letter: u64,
    since: usize,
}

impl<'f> Story<'f> {
    /// The circuit rings with `tag` whenever the letter may have changed.
    pub(super) fn new(
        id: GoalId,
        formula: &'f Compiled,
        circuit: &mut Circuit,
        tag: usize,
    ) -> Option<Self> {
        let word = Word::new(formula);
        let mut atoms = Vec::new();
        for at in formula.atoms() {
            let signal = circuit.watch(formula.parts[at].condition.as_ref()?)?;
            if word.is_some() {
                circuit.alarm(signal, tag);
                circuit.alarm(!signal, tag);
            }
            atoms.push((at, signal));
        }
        Some(Story { id, formula, atoms, word, letter: 0, since: 0 })
    }

    pub(super) fn begin(&mut self, circuit: &Circuit) {
        self.since = 0;
        self.follow(circuit, 0);
        if let Some(word) = &mut self.word {
            word.clear();
        }
    }

    /// Writes down the markings before the one that the circuit has reached after so many steps.
    pub(super) fn follow(&mut self, circuit: &Circuit, steps: usize) {
        let Some(word) = &mut self.word else { return };
        word.push(self.letter, steps - self.since);
        self.since = steps;
        let signals = self.atoms.iter().rev();
        self.letter =
            signals.fold(0, |letter, (_, signal)| letter << 1 | u64::from(circuit.holds(*signal)));
    }

    /// Makes the present marking the loop, as it is if it is dead.
    pub(super) fn stay(&mut self) {
        if let Some(word) = &mut self.word {
            word.begin_loop();
            word.push(self.letter, 1);
        }
    }

    /// Notes the values in the initial marking that the walk shows for the parts of a CTL formula, and
    /// says whether one is new. The outlook must be from the walk's end.
    pub(super) fn learn(&self, circuit: &Circuit, outlook: &mut Outlook) -> bool {
        let parts = &self.formula.parts;
        let mut known = vec![None; parts.len()];
        for (at, signal) in &self.atoms {
            known[*at] = Some(circuit.holds(*signal));
        }
        let constants = self.formula.constants_given(&mut |condition| outlook.constant(condition));
        let at_the_end = self.formula.values(&constants, &known, circuit.enabled().is_empty());
        let at_first = match &self.word {
            Some(word) => word.first_values(at_the_end),
            // Whatever the way was, it shows that the end can be reached.
            None => Vec::from_iter(parts.iter().zip(at_the_end).map(|(part, value)| {
                let quest = quest(part.kind, &part.children)?;
                value.filter(|value| {
                    quest.hold.is_none() && !quest.is_step && *value != quest.is_negated
                })
            })),
        };
        let mut is_news = false;
        for (part, value) in parts.iter().zip(at_first).filter(|(part, _)| part.kind.is_temporal())
        {
            is_news |= value.is_some_and(|value| part.initially.set(value).is_ok());
        }
        is_news
    }
}
