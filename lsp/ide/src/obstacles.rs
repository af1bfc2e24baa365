//! Says what keeps a transition from firing: in a deadlock, or at a line of a scenario.

use std::ops::ControlFlow;

use net::{Binding, Lack, Line, LineKind, Marking, PlaceId, Step, TransitionId};

use crate::Prose;
use crate::explain::{Explainer, MOST_FACTS};
use crate::notation::{show_firing, show_tokens};

/// Of the bindings that a guard turns down, so many are compared for the one that comes nearest.
const MOST_COMPARED: usize = 200;

impl Explainer<'_> {
    /// What each transition lacks, if the marking is dead.
    pub(crate) fn deadlock(&mut self, marking: Marking) -> Option<Prose> {
        self.marking = marking;
        self.plainly(|evaluator| evaluator.is_dead())?.then(|| self.stuck())
    }

    pub(crate) fn stuck(&mut self) -> Prose {
        let transitions = self.net.transitions.indices();
        let obstacles = transitions
            .take(MOST_FACTS)
            .filter_map(|transition| self.obstacle(transition, &Binding::default()));
        let line = Prose::new().strong("Stuck:").text(" ").then(Prose::joined(obstacles, "; "));
        match self.net.transitions.len().checked_sub(MOST_FACTS) {
            _ if self.net.transitions.is_empty() => line.text("the net has no transition."),
            Some(more @ 1..) => line.text(format!("; and {more} more cannot fire either.")),
            _ => line.text("."),
        }
    }

    /// Lines on why the marking does not get past a line of a scenario. The first begins with `lead`.
    pub(crate) fn line(&mut self, lead: Prose, line: &Line) -> Option<Vec<Prose>> {
        let selector = match &line.kind {
            LineKind::Expect(condition) => return Some(self.atom(lead, condition)),
            LineKind::Fire(selector) | LineKind::Refuse(selector) => selector,
        };
        let id = selector.transition;
        let fixed =
            self.plainly(|evaluator| evaluator.select(selector, &mut Binding::default()))?.ok()?;
        let firings = self.plainly(|evaluator| evaluator.firings_of(id, &fixed))?;
        let words = match firings.first() {
            Some(firing) => {
                Prose::new().code(show_firing(self.net, id, &firing.binding)).text(" is enabled")
            }
            None => self.obstacle(id, &fixed)?,
        };
        Some(vec![lead.then(words).text(".")])
    }

    /// What keeps a transition from firing, for the binding that comes nearest.
    pub(crate) fn obstacle(&mut self, id: TransitionId, fixed: &Binding) -> Option<Prose> {
        let net = self.net;
        let transition = &net.transitions[id];
        let mut nearest = None;
        let mut turned_down = Vec::new();
        self.plainly(|evaluator| {
            evaluator.attempts(transition, fixed, |binding, attempt| {
                let is_telling = !matches!(attempt, Err(Lack::Colour | Lack::Guard));
                if attempt == Err(Lack::Guard) && turned_down.len() < MOST_COMPARED {
                    turned_down.push(binding);
                }
                nearest = Some(attempt.err());
                if is_telling { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
        })?;
        let name = Prose::new().code(&transition.name);
        let place = |id: PlaceId| &net.places[id].name;
        Some(match nearest {
            Some(None) => name.text(" gives way to a higher priority"),
            Some(Some(Lack::Guard | Lack::Colour)) => self
                .false_guard(id, turned_down)
                .unwrap_or_else(|| name.text(" has no binding that passes its guard")),
            Some(Some(Lack::Inhibited(by))) => name.text(" is inhibited by ").code(place(by)),
            Some(Some(Lack::Room(within))) => name.text(" finds no room in ").code(place(within)),
            Some(Some(Lack::Constraint(origin))) => {
                name.text(" would break the constraint ").code(self.model.source(origin))
            }
            Some(Some(Lack::Tokens(within, tokens))) => match (net.is_plain(within), tokens.size())
            {
                (true, 1) if self.marking[within].is_empty() => name.text(" waits for a token in "),
                (true, more) => name.text(format!(" waits for {more} more in ")),
                _ => name.text(" waits for ").value(show_tokens(net, within, &tokens)).text(" in "),
            }
            .code(place(within)),
            None => name.then(self.missing_match(id, fixed)),
        })
    }

    /// The conjunct that stops the binding which gets furthest in the guard.
    fn false_guard(&mut self, id: TransitionId, bindings: Vec<Binding>) -> Option<Prose> {
        let transition = &self.net.transitions[id];
        let guard = &transition.guard;
        let stopped = bindings.into_iter().rev().filter_map(|binding| {
            let env = &mut binding.clone();
            Some((guard.iter().position(|part| self.truth(part, env) == Some(false))?, binding))
        });
        let (at, mut binding) = stopped.max_by_key(|(at, _)| *at)?;
        let firing = Prose::new().code(show_firing(self.net, id, &binding));
        if let Some(timing) = &transition.timing
            && transition.is_from_timing(&guard[at])
        {
            let written = crate::sources::one_line(self.model, guard[at].origin);
            return Some(firing.text(format!(" has the {} 0: ", timing.keyword())).code(written));
        }
        Some(firing.text(" fails its guard: ").then(self.account(&guard[at], &mut binding)?))
    }

    /// What to say after the name of a transition that has not even a candidate for a binding.
    fn missing_match(&self, id: TransitionId, fixed: &Binding) -> Prose {
        let steps = &self.net.plan(&self.net.transitions[id]).steps;
        let matched = steps.iter().filter_map(|step| {
            let Step::Match(place, pattern) = step else { return None };
            let mut tokens = self.marking[*place].iter();
            Some((*place, tokens.any(|(token, _)| fixed.matching(pattern, token).is_some())))
        });
        let words = Prose::new();
        match matched.min_by_key(|(_, has_match)| *has_match) {
            Some((within, false)) if self.marking[within].is_empty() => {
                words.text(" waits for a token in ").code(&self.net.places[within].name)
            }
            Some((within, false)) => {
                words.text(" waits for a fitting token in ").code(&self.net.places[within].name)
            }
            Some(_) => words.text(" finds no tokens that fit together"),
            None => words.text(" has no binding that passes its guard"),
        }
    }
}
