//! The clock of an untimed net, and a draw with infinitely many outcomes, may have any of their
//! values. One of them, the *stand-in*, is tried. The net then has only some of its runs, and says so
//! in the way that any net does: each transition that leads to a stand-in gets a variable of an
//! infinite type, which an `unfold` hint presumes to be 0. So traces stand, and nothing is proved.

use syntax::{Span, spelling};

use super::output::texts_in;
use super::scope::Environment;
use super::values::Value;
use super::{Translator, names};
use crate::Problem;

/// The functions that have a stand-in, which the library declares with `CPN'` in front.
const FUNCTIONS: [&str; 6] = ["time", "uniform", "normal", "exponential", "erlang", "poisson"];

/// Whether a net was refused for a function that has a stand-in.
pub(in crate::cpn) fn wants_stand_in(problem: &Problem) -> bool {
    let is_named = |name: &&str| {
        let what = names::untranslated(name).unwrap_or_default();
        problem.message.contains(&format!("`{name}` {what}"))
    };
    FUNCTIONS.iter().any(is_named)
}

impl Translator<'_> {
    /// The stand-in for a name that is not declared, if it has one and the net needs them.
    pub(super) fn stand_in(&mut self, name: &str) -> Result<Option<Value>, Problem> {
        if !self.has_stand_ins || !FUNCTIONS.contains(&name) {
            return Ok(None);
        }
        let what = if name == "time" {
            self.blueprint.meet_time(self.span(self.at), "`time()` reads the clock")?;
            "without time, `time()` may have any value, and only 0 is tried".into()
        } else {
            format!("`{name}` has infinitely many outcomes, and only a typical one is tried")
        };
        self.warn(format!("{what}: traces are found, but proofs and counts are unknown"));
        self.named(&format!("CPN'{name}"), &Environment::at(self.scope.now())).map(Some)
    }

    /// Marks the transitions that lead to a stand-in, and says whether there are any.
    pub(in crate::cpn) fn truncate(&mut self) -> bool {
        let colours = self.type_names.fresh(&["Untried"]);
        let mut is_truncated = false;
        for name in FUNCTIONS {
            let users = self.output.leading_to(&format!("CPN'{name}"));
            let variable = spelling(&self.names.local(&format!("{name}()"), |_| false));
            for transition in &mut self.blueprint.transitions {
                let is_user =
                    |text: &str| self.output.named_in(text).any(|own| users.contains(&own));
                if texts_in(transition).any(|text| is_user(text)) {
                    transition.variables.insert(variable.clone(), colours.clone());
                    is_truncated = true;
                }
            }
        }
        let note =
            "/// An unused variable of this type holds back proofs, as only some values are tried.";
        let text = format!("{note}\ncolset {colours} = int;\nhints {{ unfold {colours}: 0; }}");
        self.blueprint.prologue.push((text, Span::default()));
        is_truncated
    }
}
